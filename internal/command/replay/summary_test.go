package replay

import (
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
)

func TestTheSummaryAveragesAcrossNorthButNotBetweenSignals(t *testing.T) {
	s := newSummary()
	var records []report.Record
	for _, azimuthDeg := range []float64{358, 4} {
		records = append(records, report.Record{Result: doa.Result{Status: doa.OK, Direction: array.Direction{AzimuthDeg: azimuthDeg}, Fit: 0.9}})
		s.addRecord(&records[len(records)-1])
	}
	s.addRecord(&report.Record{Result: doa.Result{Status: doa.NoSignal, Reason: doa.DC}})
	expect := func(wanted ...string) {
		t.Helper()
		text := s.text(&report.Status{}, []doa.Reason{doa.Image, doa.DC}, 200, time.Second)
		for _, want := range wanted {
			if strings.Count(text, want) != 1 {
				t.Errorf("want %q once in %s", want, text)
			}
		}
	}
	expect("3 windows: 2 ok, 0 ambiguous, 1 no_signal", "mean azimuth 1.00°, spread 3.00°, bearing 359.00°", "fit 0.900",
		"dc (1 windows)", "source.remove_dc", "image (left out of the scan)")
	for _, record := range records {
		s.addSignal(&report.Signal{Pooled: record})
	}
	expect("2 signals", "azimuth 358.00°", "azimuth 4.00°")
}
