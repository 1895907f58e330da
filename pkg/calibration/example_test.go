package calibration_test

import (
	"fmt"
	"log"
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/calibration"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Three directions show that the cable of channel 2 adds 40°.
func ExampleFit() {
	circle := array.Circle{Elements: 5, RadiusWavelengths: 0.3}
	var shots []calibration.Shot
	for _, azimuthDeg := range []float64{20, 120, 250} {
		// A Probe would measure this front from samples.
		from := array.Direction{AzimuthDeg: azimuthDeg}
		front := &calibration.Front{FrequencyHz: 433.92e6, Response: make([]complex128, circle.Elements)}
		circle.Steering(front.Response, from)
		front.Response[2] *= cmplx.Rect(1, 40*math.Pi/180)
		shots = append(shots, calibration.Shot{Front: front, From: from})
	}
	result, err := calibration.Fit(calibration.Config{Circle: circle}, shots)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s; channel 2 leads by %.0f°\n", result.Set.Measurements()[0].Contents(), cmplx.Phase(result.Model.Gains[2])*180/math.Pi)
	// Output: gains; channel 2 leads by 40°
}

func ExampleProbe() {
	stream := iq.Stream{Format: iq.CI8, Channels: 3}
	probe := calibration.NewProbe(false, false)
	for range 100 {
		probe.Add(stream, []byte{100, 0, 0, 100, 50, 0})
	}
	front, err := probe.Finish()
	if err != nil {
		log.Fatal(err)
	}
	level, phaseRad := cmplx.Polar(front.Response[1] / front.Response[2])
	fmt.Printf("channel 1 has %.1f times the level of channel 2, and leads by %.0f°\n", level, phaseRad*180/math.Pi)
	// Output: channel 1 has 2.0 times the level of channel 2, and leads by 90°
}

// The model is what doa.Config.Model takes.
func ExampleSet_Model() {
	set, err := calibration.Parse("format_version = 1\nfrequency_hz = 433.92e6\ngain_db = [0, 0, 6.02]\nphase_deg = [0, 0, 0]")
	if err != nil {
		log.Fatal(err)
	}
	positions := array.Circle{Elements: 3, RadiusWavelengths: 0.25}.Model().Positions
	fmt.Printf("%.1f\n", set.Model(positions, 433.5e6).Gains)
	// Output: [(1.0+0.0i) (1.0+0.0i) (2.0+0.0i)]
}
