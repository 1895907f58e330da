package antennas_test

import (
	"encoding/json"
	"fmt"
	"os"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const windows = 500

func TestCoupledRingsReachTheBound(t *testing.T) {
	for _, ring := range []array.Circle{{Elements: 5, RadiusWavelengths: 0.2}, {Elements: 5, RadiusWavelengths: 0.3}, {Elements: 8, RadiusWavelengths: 0.52}, {Elements: 16, RadiusWavelengths: 1}} {
		for name, args := range map[string]func(*station) []string{
			"three directions": func(s *station) []string { return s.misalign().known(20, 120, 250) },
			"aligned":          func(s *station) []string { return append(s.known(20), "--aligned") },
			"blind": func(s *station) []string {
				return append(s.shots(7, 31, 66, 88, 131, 149, 183, 204, 251, 277, 298, 342), "--blind")
			},
		} {
			t.Run(fmt.Sprintf("%d at %g, %s", ring.Elements, ring.RadiusWavelengths, name), func(t *testing.T) {
				s := newRing(t, nec.Ring(ring.Elements, ring.RadiusWavelengths), ring.RadiusWavelengths)
				outcome := s.calibrate(args(s)...)
				wantNoWarning(t, outcome)
				wantText(t, outcome.Stdout, "the coupling between the antennas", "Predicted error", "before (.) and after (#)")
				level, raised := s.calibratedSweep(windows, 0), s.calibratedSweep(40, 30)
				ratio := level.rmsDeg / boundDeg(ring.Elements, ring.RadiusWavelengths)
				t.Logf("%.2f times the bound; %v; at 30°: %v", ratio, level, raised)
				if ratio > 1.3 || level.coverage < 0.9 || level.coverage > 0.99 || level.notOK+raised.notOK > 0 || raised.worstElevationDeg > 2 || min(level.leastFit, raised.leastFit) < 0.99 {
					t.Fail()
				}
			})
		}
	}
}

func TestBesideAPoleATableReachesTheBoundAndThreeDirectionsAreHonest(t *testing.T) {
	s := newRing(t, nec.RingBesidePole(5, 0.33), 0.33).misalign()
	plot := s.out + ".svg"
	outcome := s.calibrate(append(s.known(evenAzimuths(36)...), "--plot", plot)...)
	wantNoWarning(t, outcome)
	wantText(t, outcome.Stdout, "a table by azimuth of what that leaves", "each direction left out in turn")
	image, _ := os.ReadFile(plot)
	wantText(t, string(image), "<svg", "after, left out of the fit")
	got := s.calibratedSweep(windows, 0)
	ratio := got.rmsDeg / boundDeg(5, 0.33)
	t.Logf("36 directions: %.2f times the bound; %v", ratio, got)
	if ratio > 1.5 || got.coverage < 0.9 || got.notOK > 0 {
		t.Fail()
	}
	for _, azimuthsDeg := range [][]float64{{20, 120, 250}, {0, 120, 240}, {10, 85, 200}, {65, 170, 310}} {
		wantText(t, s.calibrate(s.known(azimuthsDeg...)...).Stdout, "36 directions, 10° apart, would give a table")
		got = s.calibratedSweep(200, 0)
		t.Logf("%v: %v", azimuthsDeg, got)
		if got.rmsDeg > 3 || got.coverage < 0.85 {
			t.Fail()
		}
	}
}

func TestOneDirectionWithUnknownGainsSaysWhatItCosts(t *testing.T) {
	s := newRing(t, nec.Ring(5, 0.3), 0.3)
	outcome := s.calibrate(s.known(20)...)
	wantText(t, outcome.Stderr, "warning: one direction", "worse than none", "--aligned", "azimuths near 120° and 250°")
	without, with := s.sweep(100, 0), s.calibratedSweep(100, 0)
	t.Logf("without: %v; with: %v", without, with)
	if with.rmsDeg < without.rmsDeg || with.coverage < 0.85 {
		t.Error("the warning is untrue, or the error bars do not hold")
	}
}

func TestCompassBearingsGivenForAzimuthsAreNotSavedInSilence(t *testing.T) {
	s := newRing(t, nec.Ring(5, 0.3), 0.3)
	outcome := s.run("calibrate", append([]string{"--out", s.out, "--azimuth-deg", "50,150,280"}, s.shots(20, 120, 250)...)...)
	if outcome.Exit == 0 {
		wantText(t, outcome.Stderr, "warning: ")
	}
	wantText(t, outcome.Stderr, "directions")
}

func TestAnArrayWithACentreElementIsCalibratedFromEightBitSamples(t *testing.T) {
	dipoles := nec.Ring(5, 0.45)
	dipoles.Centres = append(dipoles.Centres, array.Point{X: 0.03})
	var positions [][]float64
	for _, at := range dipoles.Centres {
		positions = append(positions, []float64{100 + at.X, at.Y - 7})
	}
	listed, _ := json.Marshal(positions)
	s := newStation(t, dipoles, "--set", "array.positions_m="+string(listed))
	s.format = iq.CU8
	without := s.sweep(200, 0)
	wantNoWarning(t, s.misalign().calibrate(s.known(20, 95, 170, 250)...))
	with := s.calibratedSweep(200, 0)
	t.Logf("without: %v; with: %v", without, with)
	if with.rmsDeg > 2*boundDeg(5, 0.45) || with.coverage < 0.9 || with.notOK > 0 {
		t.Fail()
	}
	wantText(t, s.run("check", "--calibration", s.out, "--center-hz", fmt.Sprint(designHz)).Stdout,
		"6 elements at listed positions", "gains and coupling, from 4 directions", "as calibrated, a wrong azimuth", "the calibration's own error adds")
}

func TestAFileServesBetweenItsFrequencies(t *testing.T) {
	s := newRing(t, nec.Ring(5, 0.3), 0.3).misalign()
	s.delays = []float64{0, 3, 1, 4, 2.5}
	at := func(ratio float64) []string {
		s.dipoles.FrequencyRatio = ratio
		return s.shots(20, 120, 250)
	}
	s.calibrate(append([]string{"--azimuth-deg", "20,120,250,20,120,250"}, append(at(0.94), at(0.98)...)...)...)
	s.dipoles.FrequencyRatio = 1
	wantText(t, s.run("replay", "--calibration", s.out, s.shots(0)[0]).Stderr, "measured from 281.80", "is used at 299.79", "--add")
	wantText(t, s.calibrate(append([]string{"--add", "--azimuth-deg", "20,120,250"}, at(1.02)...)...).Stderr, "with 3 frequencies")
	for _, ratio := range []float64{0.94, 0.96, 0.99, 1, 1.02, 1.025} {
		s.dipoles.FrequencyRatio = ratio
		got := s.calibratedSweep(100, 0)
		t.Logf("at %g: %v", ratio, got)
		if got.rmsDeg > 2*boundDeg(5, 0.3*ratio) || got.coverage < 0.85 || got.leastFit < 0.99 {
			t.Fail()
		}
	}
	wantText(t, s.calibrate(append([]string{"--azimuth-deg", "20,120,250"}, at(1.02)...)...).Stderr, "--add keeps several")
}
