package doa_test

import (
	"fmt"
	"log"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func Example() {
	estimator, err := doa.New(doa.Config{Circle: array.Circle{Elements: 4, RadiusWavelengths: 0.2}})
	if err != nil {
		log.Fatal(err)
	}
	accumulator, err := covariance.New(covariance.Config{Format: iq.CI8, Channels: 4, Pairs: estimator.Pairs()})
	if err != nil {
		log.Fatal(err)
	}

	// Element 1 leads the centre by 45°, and element 3, opposite it, lags as much.
	frame := []byte{100, 0, 71, 71, 100, 0, 71, 256 - 71}
	for range 200 {
		accumulator.Add(frame)
	}
	result := estimator.Estimate(doa.Input{Window: accumulator.Finish()})
	fmt.Printf("%s: azimuth %.1f°, elevation %.1f°\n", result.Status, result.AzimuthDeg, result.ElevationDeg)
	// Output: ok: azimuth 90.0°, elevation 51.3°
}
