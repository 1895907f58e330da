package report_test

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

func ExampleRecord() {
	record := report.Record{Origin: report.WholeBand, Window: 3, Sample: 600, PowerDBFS: -31.5}
	record.Status, record.Reason = doa.NoSignal, doa.Background
	_, _ = os.Stdout.Write(record.AppendJSON(nil))
	// Output: {"window":3,"sample":600,"origin":"band","status":"no_signal","power_dbfs":-31.5,"reason":"background"}
}

func TestTheLeadIsTheFirstChannelPresentOrTheStrongestOrTheLatest(t *testing.T) {
	signal := func(origin report.Origin, state report.State, snrDB float64, age time.Duration) report.Signal {
		s := report.Signal{Origin: origin, State: state, Age: age}
		s.Pooled.SNRDB = snrDB
		return s
	}
	signals := []report.Signal{
		signal(report.Listed, report.Absent, 40, time.Hour),
		signal(report.Listed, report.Present, 1, 0),
		signal(report.Listed, report.Present, 2, 0),
		signal(report.Scanned, report.Present, 10, 0),
		signal(report.Scanned, report.Present, 30, time.Second),
		signal(report.Scanned, report.Present, 20, 0),
		signal(report.Scanned, report.Absent, 35, time.Minute),
	}
	for _, wantDB := range []float64{1, 2, 30, 20, 10, 35, 40} {
		if lead := report.Lead(signals); lead.Pooled.SNRDB != wantDB {
			t.Fatalf("the lead has %g dB, want %g", lead.Pooled.SNRDB, wantDB)
		}
		signals = slices.DeleteFunc(signals, func(s report.Signal) bool { return s.Pooled.SNRDB == wantDB })
	}
	if report.Lead(signals) != nil {
		t.Error("an empty list has a lead")
	}
}

func placedRecord() report.Record {
	r := report.Record{Origin: report.Listed, Station: "=\"a\\b\",\n°", Mount: array.Mount{HeadingDeg: -10}}
	r.Position = iq.Position{Known: true, LatitudeDeg: -33.1234567, LongitudeDeg: 151.5, HeadingSigmaDeg: 4, Stale: true}
	r.Status, r.AzimuthDeg, r.AzimuthSigmaDeg, r.OtherCount = doa.OK, 20, 3, 2
	r.Others[0] = doa.Source{Direction: array.Direction{AzimuthDeg: 100, ElevationDeg: 5}, AzimuthSigmaDeg: 1, SNRDB: 7, Echo: true}
	r.Others[1].AzimuthDeg = 200
	return r
}

func columns(t *testing.T, text string) map[string]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	cells := map[string]string{}
	for i, name := range rows[0] {
		cells[name] = rows[1][i]
	}
	return cells
}

func TestPositionAndOtherDirectionsAreWritten(t *testing.T) {
	record := placedRecord()
	r := testrig.Records(t, string(record.AppendJSON(nil)))[0]
	got := fmt.Sprintln(r.Station, r.LatitudeDeg, r.LongitudeDeg, r.HeadingDeg, r.BearingDeg, r.BearingSigmaDeg, r.PositionStale, r.HeadingUnknown,
		r.Others[0].BearingDeg, r.Others[0].ZenithDeg, r.Others[0].SNRDB, r.Others[0].Echo, r.Others[1].AzimuthDeg, r.Others[1].Echo)
	if want := "=\"a\\b\", ° -33.1234567 151.5 350 330 5 true false 250 85 7 true 200 false\n"; got != want {
		t.Errorf("got %swant %s", got, want)
	}
	cells := columns(t, report.CSVHeader+string(record.AppendCSV(nil)))
	for name, want := range map[string]string{
		"station": "'=\"a\\b\", °", "heading_deg": "350", "position_stale": "true", "heading_unknown": "", "other_bearing_deg": "250", "other_snr_db": "7", "other_echo": "true",
	} {
		if cells[name] != want {
			t.Errorf("column %s is %q, want %q", name, cells[name], want)
		}
	}
}

func TestASignalHasTheSameFieldsAsJSONAndCSV(t *testing.T) {
	signal := report.Signal{ID: "scan-4", Origin: report.Scanned, FrequencyHz: 433.5e6, BandwidthHz: 12500, FirstSample: 7, LastSample: 99, Windows: 5, Pooled: placedRecord()}
	signal.Pooled.Station, signal.Pooled.Status, signal.Pooled.Time = "van", doa.Ambiguous, time.Unix(1e9, 0)
	var fields map[string]any
	decoder := json.NewDecoder(strings.NewReader(string(signal.AppendJSON([]byte(" ")))))
	decoder.UseNumber()
	if err := decoder.Decode(&fields); err != nil {
		t.Fatal(err)
	}
	cells := columns(t, report.SignalCSVHeader+string(signal.AppendCSV(nil)))
	for name, value := range fields {
		if cells[name] != fmt.Sprint(value) {
			t.Errorf("%s is %v in JSON and %q in CSV", name, value, cells[name])
		}
	}
	if len(fields) != len(cells)-1 || cells["id"] != "scan-4" || cells["last_sample"] != "99" || cells["bearing_deg"] != "330" {
		t.Errorf("%v", cells)
	}
}
