package locate

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

func TestRealLogs(t *testing.T) {
	for _, c := range []struct {
		name                     string
		config                   Config
		errorM, radiusM, holding float64
	}{
		{"collars", Config{}, 110, 400, 0.7},
		{"collars", Config{SiteErrorDeg: 20}, 110, 400, 0.85},
		{"wifi", Config{}, 0.8, 2.5, 0.8},
	} {
		s := scoreLog(t, c.name, c.config)
		s.log(t, c.name)
		if median(s.missesM) > c.errorM || median(s.radiiM) > c.radiusM || s.coverage() < c.holding || s.additional > 0 {
			t.Errorf("%+v is not met", c)
		}
	}
}

func TestEllipsesHoldOnDrivesWithReflections(t *testing.T) {
	const runs = 200
	for name, d := range map[string]drive{
		"12 stops":          {stretches: 12, stretchM: 400, bearings: 5, errorDeg: 7},
		"20 stops, t":       {stretches: 20, stretchM: 250, bearings: 5, errorDeg: 5, heavyTails: true},
		"one reflector":     {stretches: 20, stretchM: 250, bearings: 5, errorDeg: 10, oneReflector: true},
		"a good site":       {stretches: 50, stretchM: 120, bearings: 2, errorDeg: 2},
		"errors that abide": {stretches: 25, stretchM: 250, bearings: 6, errorDeg: 6, rolling: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(1, 2))
			var s score
			for range runs {
				bearings, truth := d.simulate(random)
				s.add(fixesOf(t, Config{}, bearings), truth)
			}
			s.log(t, name)
			if s.coverage() < 0.90 || s.coverage() > 0.99 {
				t.Errorf("the ellipses hold in %.1f%%", 100*s.coverage())
			}
			if !d.oneReflector && s.additional > runs/50 {
				t.Errorf("%d transmitters were made up", s.additional)
			}
		})
	}
}

func TestWaitingAtABadPlaceDoesNotMoveTheFix(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, errorDeg := range []float64{10, 20, 45, 120} {
		for range 3 {
			bearings, truth := drive{stretches: 20, stretchM: 250, bearings: 5, errorDeg: 5}.simulate(random)
			last := bearings[len(bearings)-1]
			stop := last.point().At(0, 300)
			wait := func(seconds int) Fix {
				all := bearings
				for i := range 10 * seconds {
					// The position wanders by some metres, as a GPS receiver's does.
					b := towards(stop.At(360*random.Float64(), 4*random.NormFloat64()), truth, errorDeg+0.5*random.NormFloat64())
					b.Time = last.Time.Add(time.Duration(i) * 100 * time.Millisecond)
					all = append(all, b)
				}
				return fixesOf(t, Config{MaxAge: time.Hour}, all)[0]
			}
			brief, long := wait(1), wait(600)
			if movedM := long.missM(brief.point()); movedM > 0.1*brief.SemiMinorM {
				t.Errorf("%g° wrong: the fix moved by %.1f m, in an ellipse %.0f m wide", errorDeg, movedM, brief.SemiMinorM)
			}
		}
	}
}

func TestAnErrorThatChangesSlowlyStillGivesAUsefulEllipse(t *testing.T) {
	var bearings []Bearing
	for i := range 24 {
		bearings = append(bearings, towards(home().At(4*float64(i), 1500), home(), 4*math.Sin(float64(i)/3)))
	}
	if f := fixesOf(t, Config{}, bearings)[0]; !f.holds(home()) || f.SemiMajorM > 600 {
		t.Errorf("%.0f m off, in an ellipse of %.0f m", f.missM(home()), f.SemiMajorM)
	}
}
