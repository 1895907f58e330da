package eval

import (
	"math"
	"math/cmplx"
	"sync/atomic"
	"testing"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/frontend/sim"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func ring(elements int, radiusWavelengths float64) Scenario {
	s := AnyDirection(doa.Config{Circle: array.Circle{Elements: elements, RadiusWavelengths: radiusWavelengths}}, 200)
	s.ElevationDeg, s.SNRDB, s.Trials, s.Methods = Range{}, 20, 200, []Method{"full"}
	return s
}

func azimuthOf(t *testing.T, s Scenario) Accuracy {
	t.Helper()
	outcomes, err := Run(t.Context(), []Scenario{s}, new(atomic.Int64))
	if err != nil {
		t.Fatal(err)
	}
	return outcomes[0].Azimuth
}

func TestTheBoundIsTheClosedFormOnACircleAndOnALine(t *testing.T) {
	s := ring(8, 0.4)
	c := newScene(&s)
	for _, elevationDeg := range []float64{0, 20, 70} {
		azimuth, elevation := c.bound(c.spread(8), array.Direction{AzimuthDeg: 33, ElevationDeg: elevationDeg})
		wantAzimuth, wantElevation := s.Estimator.Bound(elevationDeg, 200, 20)
		if math.Abs(math.Sqrt(azimuth)/wantAzimuth-1) > 1e-5 || elevationDeg > 0 && math.Abs(math.Sqrt(elevation)/wantElevation-1) > 1e-5 {
			t.Errorf("at %g°: %g and %g, want %g and %g", elevationDeg, math.Sqrt(azimuth), math.Sqrt(elevation), wantAzimuth, wantElevation)
		}
	}
	for n := range 8 {
		s.Antennas.Positions = append(s.Antennas.Positions, array.Point{Y: 0.5 * float64(n)})
	}
	// Half a wavelength apart: 6 / (L·SNR·N·(N²−1)·π²·cos²θ), in square radians.
	want := 6 / (200 * 100 * 8 * 63 * math.Pi * math.Pi * 0.75) * (180 / math.Pi) * (180 / math.Pi)
	if got, _ := newScene(&s).bound(c.spread(8), array.Direction{AzimuthDeg: 30}); math.Abs(got/want-1) > 1e-4 {
		t.Errorf("on a line: %g, want %g", got, want)
	}
}

func TestFaultsCostAccuracyUntilTheEstimatorKnowsThem(t *testing.T) {
	s := ring(5, 0.3)
	if ratio := azimuthOf(t, s).Ratio(); ratio < 0.85 || ratio > 1.15 {
		t.Errorf("ideal antennas are at %.2f times the bound", ratio)
	}
	echoed, coupled, skewed := s, s, s
	echoed.EchoDB, coupled.Antennas.Coupling, skewed.Antennas.PhaseDeg = new(-6.0), sim.Dipoles, []float64{0, 20, 0, 0, 0}
	for name, faulty := range map[string]Scenario{"an echo": echoed, "coupling": coupled, "a long cable": skewed} {
		if ratio := azimuthOf(t, faulty).Ratio(); !(ratio > 3) {
			t.Errorf("%s leaves the error at %.2f times the bound", name, ratio)
		}
	}
	skewed.Estimator.Calibration = []complex128{1, cmplx.Rect(1, math.Pi/9), 1, 1, 1}
	if ratio := azimuthOf(t, skewed).Ratio(); !(ratio < 1.15) {
		t.Errorf("once calibrated, %.2f times the bound", ratio)
	}
}

func TestBackgroundHasItsLevelAndTheCorrelationOfNoiseFromAllRound(t *testing.T) {
	s := ring(4, 0.3)
	s.Snapshots, s.SNRDB, s.BackgroundDB = 40_000, -40, new(10*math.Log10(3))
	c := newScene(&s)
	c.next()
	samples := make([]complex64, 4*s.Snapshots)
	iq.CF32LE.Decode(samples, c.frames)
	var own, across complex128
	for i := 0; i < len(samples); i += 4 {
		own += complex128(samples[i]) * cmplx.Conj(complex128(samples[i]))
		across += complex128(samples[i]) * cmplx.Conj(complex128(samples[i+2]))
	}
	if want := complex(0.75*math.J0(2*math.Pi*0.6), 0); cmplx.Abs(across/own-want) > 0.015 {
		t.Errorf("opposite elements correlate by %.3f, want %.3f", across/own, want)
	}
}
