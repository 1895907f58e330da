package doa_test

import (
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"slices"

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

// windowOf is what an Accumulator would give for sources with those powers, over noise of power 1.
func windowOf(estimator *doa.Estimator, model *array.Model, powers map[array.Direction]float64) *covariance.Window {
	pairs, response := estimator.Pairs(), make([]complex128, len(model.Positions))
	window := &covariance.Window{Snapshots: 200, Pairs: make([]complex128, len(pairs)), Powers: slices.Repeat([]float64{1}, len(response))}
	for from, power := range powers {
		model.Steering(response, from)
		for k, pair := range pairs {
			window.Pairs[k] += complex(power, 0) * response[pair.I] * cmplx.Conj(response[pair.J])
		}
		for n := range response {
			window.Powers[n] += power
		}
	}
	return window
}

// Two transmitters share a channel.
func ExampleResult() {
	circle := array.Circle{Elements: 5, RadiusWavelengths: 0.33}
	estimator, err := doa.New(doa.Config{Circle: circle, MaxSources: 2})
	if err != nil {
		log.Fatal(err)
	}
	window := windowOf(estimator, circle.Model(), map[array.Direction]float64{{AzimuthDeg: 40}: 100, {AzimuthDeg: 100}: 10})

	result := estimator.Estimate(doa.Input{Window: window})
	fmt.Printf("%.0f° at %.0f dB\n", result.AzimuthDeg, result.SNRDB)
	for _, other := range result.Others[:result.OtherCount] {
		fmt.Printf("%.0f° at %.0f dB\n", other.AzimuthDeg, other.SNRDB)
	}
	// Output:
	// 40° at 20 dB
	// 100° at 10 dB
}

// A line cannot tell its two sides apart, unless a sector rules one out.
func ExampleConfig() {
	model := &array.Model{Positions: []array.Point{{X: 0}, {X: 0.4}, {X: 0.8}, {X: 1.2}}}
	for _, sector := range []doa.Sector{{}, {FromDeg: 0, ToDeg: 180}} {
		estimator, err := doa.New(doa.Config{Model: model, Sector: sector})
		if err != nil {
			log.Fatal(err)
		}
		result := estimator.Estimate(doa.Input{Window: windowOf(estimator, model, map[array.Direction]float64{{AzimuthDeg: 60}: 100})})
		fmt.Printf("%s: %.0f° from the axis\n", result.Status, math.Abs(array.DifferenceDeg(result.AzimuthDeg, 0)))
	}
	// Output:
	// ambiguous: 60° from the axis
	// ok: 60° from the axis
}
