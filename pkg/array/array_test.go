package array_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/array"
)

func TestSteeringAgreesWithPathLengths(t *testing.T) {
	rng := testrig.Rand(1)
	for range 100 {
		wave := testrig.Wave{Elements: 3 + rng.IntN(30), RadiusWavelengths: 3 * rng.Float64(), AzimuthDeg: 360 * rng.Float64(), ElevationDeg: 90 * rng.Float64()}
		got := make([]complex128, wave.Elements)
		array.Circle{Elements: wave.Elements, RadiusWavelengths: wave.RadiusWavelengths}.Steering(got, array.Direction{AzimuthDeg: wave.AzimuthDeg, ElevationDeg: wave.ElevationDeg})
		for n, want := range wave.Response() {
			if cmplx.Abs(got[n]-want) > 1e-5 {
				t.Fatalf("%+v, element %d: %v, want %v", wave, n, got[n], want)
			}
		}
	}
}

// The Fisher information of the azimuth is 2·L·SNR·Σ(∂phase/∂azimuth)², here by differences.
func TestBoundAgreesWithNumericFisherInformation(t *testing.T) {
	const stepDeg = 0.1
	wave := testrig.Wave{Elements: 7, RadiusWavelengths: 0.5, AzimuthDeg: 40, ElevationDeg: 30}
	sigmaDeg := func(moved testrig.Wave) float64 {
		var information float64
		for n, response := range moved.Response() {
			information += 2 * 200 * 10 * math.Pow(cmplx.Phase(response/wave.Response()[n])/stepDeg, 2)
		}
		return 1 / math.Sqrt(information)
	}
	turned, raised := wave, wave
	turned.AzimuthDeg += stepDeg
	raised.ElevationDeg += stepDeg
	azimuthDeg, elevationDeg := array.Circle{Elements: 7, RadiusWavelengths: 0.5}.Bound(30, 200, 10)
	if math.Abs(azimuthDeg/sigmaDeg(turned)-1) > 0.01 || math.Abs(elevationDeg/sigmaDeg(raised)-1) > 0.01 {
		t.Errorf("bound %g, %g; want %g, %g", azimuthDeg, elevationDeg, sigmaDeg(turned), sigmaDeg(raised))
	}
}

func TestAngleConventions(t *testing.T) {
	for name, angles := range map[string][2]float64{
		"clockwise":         {array.Mount{Clockwise: true, HeadingDeg: 350}.BearingDeg(60), 50},
		"counter-clockwise": {array.Mount{HeadingDeg: 10}.BearingDeg(60), 310},
		"just below zero":   {array.WrapDeg(-1e-18), 0},
		"across north":      {array.DifferenceDeg(1, 359), 2},
		"beyond the disc":   {array.FromCosines(0, -1.2).ElevationDeg, 0},
		"negative v":        {array.FromCosines(0, -0.5).AzimuthDeg, 270},
	} {
		if math.Abs(angles[0]-angles[1]) > 1e-9 {
			t.Errorf("%s: %g, want %g", name, angles[0], angles[1])
		}
	}
}
