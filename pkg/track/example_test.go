package track_test

import (
	"fmt"
	"time"

	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/track"
)

// Two radios take turns on one channel.
func ExampleTracker() {
	tracker := track.New(track.Config{})
	for window, azimuthDeg := range []float64{40.2, 99.9, 39.8, 100.1} {
		record := report.Record{Origin: report.WholeBand, Window: int64(window), Duration: 30 * time.Millisecond}
		record.Elapsed = time.Duration(window) * record.Duration
		record.Status, record.AzimuthDeg, record.AzimuthSigmaDeg, record.SNRDB = doa.OK, azimuthDeg, 0.2, 20
		tracker.Add(&record)
	}
	for _, signal := range tracker.Activity(0, report.Band{}).Signals {
		fmt.Printf("%s is %s at %.1f°\n", signal.ID, signal.State, signal.Pooled.AzimuthDeg)
	}
	// Output:
	// band#1 is present at 40.0°
	// band#2 is present at 100.0°
}
