package track_test

import (
	"math"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/track"
)

func TestPooledBearingsFollowTheSourceWithHonestErrorBars(t *testing.T) {
	const trials, windows, step = 300, 300, 16 * time.Millisecond
	for _, c := range []struct {
		name string
		// path is the turn after that many seconds. The windows' error bars hold noiseDeg and sharedDeg.
		path                func(seconds float64) float64
		noiseDeg, sharedDeg float64
		maxRMSDeg           float64
	}{
		{"still", func(float64) float64 { return 0 }, 1, 0, 0.12},
		{"slow drift", func(s float64) float64 { return 0.2 * s }, 1, 0, 0.4},
		{"steady turn", func(s float64) float64 { return 40 * s }, 1, 0, 0.3},
		{"drive past", func(s float64) float64 { return math.Atan(s-4.5) * 180 / math.Pi }, 1, 0, 0.9},
		{"an error that all windows share", func(float64) float64 { return 0 }, 0.1, 1, 1.15},
	} {
		rng := testrig.Rand(2)
		var held, squares, sigmas float64
		for range trials {
			s := newScene(step, track.Config{})
			startDeg, errorDeg := 360*rng.Float64(), c.sharedDeg*rng.NormFloat64()
			var truthDeg float64
			for range windows {
				truthDeg = startDeg + c.path(s.now().Seconds())
				s.play(heard(truthDeg+errorDeg+c.noiseDeg*rng.NormFloat64(), math.Hypot(c.noiseDeg, c.sharedDeg), strongDB))
			}
			signals := s.finish()
			if len(signals) != 1 || signals[0].Windows != windows || signals[0].LastSample != 200*windows-1 {
				t.Fatalf("%s: %d signals, the first %+v", c.name, len(signals), signals[0])
			}
			missDeg := testrig.ApartDeg(signals[0].Pooled.AzimuthDeg, truthDeg)
			squares += missDeg * missDeg
			sigmas += signals[0].Pooled.AzimuthSigmaDeg
			if missDeg < 1.96*signals[0].Pooled.AzimuthSigmaDeg {
				held++
			}
		}
		rmsDeg, sigmaDeg := math.Sqrt(squares/trials), sigmas/trials
		t.Logf("%s: error %.3f°, sigma %.3f°, held %.3f", c.name, rmsDeg, sigmaDeg, held/trials)
		if rmsDeg > c.maxRMSDeg || held/trials < 0.9 || sigmaDeg > max(0.4, 1.5*rmsDeg) {
			t.Errorf("%s: out of bounds", c.name)
		}
	}
}

func TestScatterBeyondTheWindowsClaimWidensTheErrorBar(t *testing.T) {
	s := newScene(time.Millisecond, track.Config{})
	for range 20 {
		s.play(heard(50+1.5*s.rng.NormFloat64(), 0.05, strongDB))
	}
	if signals := s.finish(); len(signals) != 1 || signals[0].Pooled.AzimuthSigmaDeg < 0.25 {
		t.Errorf("%d signals, with an error bar of %g°", len(signals), signals[0].Pooled.AzimuthSigmaDeg)
	}
}

func TestASignalKeepsItsBearingWhileTheStationTurns(t *testing.T) {
	for _, clockwise := range []bool{true, false} {
		s := newScene(100*time.Millisecond, track.Config{})
		var azimuthDeg float64
		for headingDeg := 0.0; headingDeg < 400; headingDeg += 40 {
			if azimuthDeg = 75 - headingDeg; !clockwise {
				azimuthDeg = -azimuthDeg
			}
			r := heard(azimuthDeg, 0.2, strongDB)
			r.Mount.Clockwise, r.Mount.HeadingDeg = clockwise, headingDeg
			s.play(r)
		}
		signals := s.finish()
		if pooled := signals[0].Pooled; len(signals) != 1 || testrig.ApartDeg(pooled.BearingDeg(), 75) > 1e-6 || testrig.ApartDeg(pooled.AzimuthDeg, azimuthDeg) > 1e-6 {
			t.Errorf("%d signals, the first at %g°", len(signals), pooled.BearingDeg())
		}
	}
}

func TestACorrectedHeadingMovesTheSignalAndMakesNoNewOne(t *testing.T) {
	s := newScene(time.Millisecond, track.Config{})
	r := heard(20, 0.2, strongDB)
	s.repeat(50, r)
	r.Mount.HeadingDeg = 90
	s.play(r)
	if signals := s.finish(); len(signals) != 1 || testrig.ApartDeg(signals[0].Pooled.BearingDeg(), 110) > 1e-6 {
		t.Errorf("%+v", signals)
	}
}

func TestBearingsUnderAGuessedHeadingAreNotPooledWithTrueOnes(t *testing.T) {
	s := newScene(time.Millisecond, track.Config{})
	guessed := heard(22, 1, strongDB)
	guessed.Position.HeadingUnknown = true
	s.repeat(50, guessed)
	s.play(heard(20, 1, strongDB))
	if signals := s.finish(); len(signals) != 1 || testrig.ApartDeg(signals[0].Pooled.BearingDeg(), 20) > 1e-6 {
		t.Errorf("%+v", signals)
	}
}
