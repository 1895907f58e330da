package array_test

import (
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/array"
)

// An element points at a landmark; whichever way the array is turned or wired, the bearing is the landmark's.
func TestBearingsAgreeWithTheCompass(t *testing.T) {
	rng := testrig.Rand(1)
	for range 100 {
		mount := array.Mount{Clockwise: rng.IntN(2) == 0, HeadingDeg: 720*rng.Float64() - 360}
		azimuthDeg := 360 * rng.Float64()
		// On a map with east as the real axis, a bearing b is the point sin b + j·cos b, and a clockwise turn is negative.
		sin, cos := math.Sincos(mount.HeadingDeg * math.Pi / 180)
		turn := cmplx.Rect(1, azimuthDeg*math.Pi/180)
		if mount.Clockwise {
			turn = cmplx.Conj(turn)
		}
		landmark := complex(sin, cos) * turn
		wantDeg := math.Atan2(real(landmark), imag(landmark)) * 180 / math.Pi
		if testrig.ApartDeg(mount.BearingDeg(azimuthDeg), wantDeg) > 1e-9 || testrig.ApartDeg(mount.AzimuthDeg(wantDeg), azimuthDeg) > 1e-9 {
			t.Fatalf("%+v: azimuth %g is at %g, want %g", mount, azimuthDeg, mount.BearingDeg(azimuthDeg), wantDeg)
		}
	}
}

func TestAModelIsGainsTimesCouplingPlusTable(t *testing.T) {
	// From azimuth 90° and 30° up, the second element leads by a quarter of a cycle, and the third by a half.
	model := array.Model{
		Positions: []array.Point{{X: 7}, {Z: 0.5}, {Y: 1 / math.Sqrt(3)}},
		Gains:     []complex128{1, 2, 1i},
		Coupling:  []complex128{1, 0.5, 0, 0, 1, 0, 0.25, 0, 1},
		Table:     [][]complex128{{0}, {0.5, 0, 0}, {0, 0, 0, 0, 0.25}},
	}
	got := make([]complex128, 3)
	model.Steering(got, array.Direction{AzimuthDeg: 90, ElevationDeg: 30})
	for n, want := range []complex128{1 + 0.5i, 2 * (1i - 0.5i), 1i * (0.25 - 1 - 0.25)} {
		if cmplx.Abs(got[n]-want) > 1e-9 {
			t.Errorf("element %d: %v, want %v", n, got[n], want)
		}
	}
	defer func() {
		if message, _ := recover().(string); !strings.Contains(message, "room for 2 responses, and the array has 3") {
			t.Errorf("a short dst gives %q", message)
		}
	}()
	model.Steering(got[:2], array.Direction{})
}

func TestAModelOfACircleHasItsBoundFromAnyOrigin(t *testing.T) {
	circle := array.Circle{Elements: 7, RadiusWavelengths: 0.5}
	model := circle.Model()
	for n := range model.Positions {
		model.Positions[n].X += 3
	}
	wantAzimuth, wantElevation := circle.Bound(30, 200, 10)
	azimuth, elevation := model.Bound(array.Direction{AzimuthDeg: 40, ElevationDeg: 30}, 200, 10)
	if math.Abs(azimuth/wantAzimuth-1) > 1e-4 || math.Abs(elevation/wantElevation-1) > 1e-4 {
		t.Errorf("%g and %g, want %g and %g", azimuth, elevation, wantAzimuth, wantElevation)
	}
	if got, want := array.PhaseSensitivity(model.Positions), 1/(math.Pi*math.Sqrt(3.5)); math.Abs(got-want) > 1e-9 || math.Abs(array.Radius(model.Positions)-0.5) > 1e-9 {
		t.Errorf("a sensitivity of %g, want %g; a radius of %g", got, want, array.Radius(model.Positions))
	}
}
