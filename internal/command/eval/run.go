package eval

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// maxWindowBytes bounds the samples of one trial, which each core holds.
const maxWindowBytes = 256 << 20

// Outcome is one method's record over a scenario. Errors are over the windows
// that got a direction; what cannot be had is NaN.
type Outcome struct {
	*Scenario
	Method Method
	// Detected and Ambiguous are fractions of all trials.
	Detected, Ambiguous float64
	Azimuth, Elevation  Accuracy
}

// Accuracy is that of one angle.
type Accuracy struct {
	RMSDeg, BiasDeg float64
	// BoundDeg is the root mean square of the whole array's bound.
	BoundDeg float64
	// Covered is the fraction of windows whose 95% interval held the truth.
	Covered float64
}

// Ratio is the error over the bound.
func (a Accuracy) Ratio() float64 { return a.RMSDeg / a.BoundDeg }

// Validate refuses a scenario that cannot be run.
func (s *Scenario) Validate() error {
	size := int64(s.Snapshots) * int64(s.Estimator.Elements*iq.CF32LE.SampleBytes())
	switch {
	case size > maxWindowBytes:
		return fmt.Errorf("a window would take %d MiB, and the limit for an evaluation is %d MiB; use fewer snapshots", size>>20, maxWindowBytes>>20)
	case s.Trials < 1:
		return fmt.Errorf("%d trials measure nothing; ask for 1 or more", s.Trials)
	case s.ElevationDeg.Low < 0 || s.ElevationDeg.High > 90:
		return errors.New("elevations lie between 0 and 90 degrees")
	case !(math.Abs(s.SNRDB) <= 100 && s.NoiseSpreadDB >= 0 && s.NoiseSpreadDB <= 100):
		return errors.New("the limits are ±100 dB for the SNR and 0 to 100 dB for the noise spread")
	case s.Dead < 0 || s.Dead > s.Estimator.Elements-3:
		return fmt.Errorf("%d dead elements of %d do not leave the three that a bearing needs", s.Dead, s.Estimator.Elements)
	case s.EchoDB != nil && !(math.Abs(*s.EchoDB) <= 100), s.BackgroundDB != nil && !(math.Abs(*s.BackgroundDB) <= 100):
		return errors.New("the limits are ±100 dB for the echo and the background")
	}
	if err := s.Antennas.Validate(s.Estimator.Elements); err != nil {
		return err
	}
	for _, method := range s.Methods {
		if _, err := (&scene{Scenario: s}).newTally(method); err != nil {
			return err
		}
	}
	return nil
}

// Run evaluates the scenarios on all cores, and counts finished trials in done.
// The outcomes are in order, and depend on the scenarios alone.
func Run(ctx context.Context, scenarios []Scenario, done *atomic.Int64) ([]Outcome, error) {
	outcomes, errs := make([][]Outcome, len(scenarios)), make([]error, len(scenarios))
	var (
		workers sync.WaitGroup
		taken   atomic.Int64
	)
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := taken.Add(1) - 1; i < int64(len(scenarios)); i = taken.Add(1) - 1 {
				outcomes[i], errs[i] = scenarios[i].run(ctx, done)
			}
		})
	}
	workers.Wait()
	if ctx.Err() != nil {
		return nil, errors.New("interrupted")
	}
	return slices.Concat(outcomes...), errors.Join(errs...)
}

func (s *Scenario) run(ctx context.Context, done *atomic.Int64) ([]Outcome, error) {
	c := newScene(s)
	tallies := make([]*tally, len(s.Methods))
	for i, method := range s.Methods {
		var err error
		if tallies[i], err = c.newTally(method); err != nil {
			return nil, err
		}
	}
	all := c.spread(s.Estimator.Elements)
	for trial := 0; trial < s.Trials && ctx.Err() == nil; trial++ {
		truth := c.next()
		azimuthBound, elevationBound := c.bound(all, truth)
		for _, t := range tallies {
			t.add(c, truth, azimuthBound, elevationBound)
		}
		done.Add(1)
	}
	outcomes := make([]Outcome, len(tallies))
	for i, t := range tallies {
		outcomes[i] = Outcome{
			Scenario: s, Method: s.Methods[i], Detected: t.detected / float64(s.Trials), Ambiguous: t.ambiguous / float64(s.Trials),
			Azimuth: t.azimuth.accuracy(t.detected), Elevation: t.elevation.accuracy(t.detected),
		}
		// A bound that diverges within the range has no mean.
		if s.ElevationDeg.Low == 0 {
			outcomes[i].Elevation.BoundDeg = math.NaN()
			if t.estimate == nil {
				outcomes[i].Elevation.RMSDeg = math.NaN()
			}
		}
	}
	return outcomes, nil
}

// tally sums one method's errors: those of estimate, or else the bound of some elements.
type tally struct {
	estimate            estimateFunc
	bounded             []int
	detected, ambiguous float64
	azimuth, elevation  sums
}

func (c *scene) newTally(method Method) (*tally, error) {
	switch method {
	case Bound:
		return &tally{bounded: c.spread(c.Estimator.Elements)}, nil
	case SubsetBound:
		return &tally{bounded: c.spread(subsetSize)}, nil
	}
	estimate, err := c.newMethod(method)
	return &tally{estimate: estimate}, err
}

func (t *tally) add(c *scene, truth array.Direction, azimuthBound, elevationBound float64) {
	if t.estimate == nil {
		azimuth, elevation := c.bound(t.bounded, truth)
		t.detected++
		t.azimuth.addVariance(azimuth, azimuthBound)
		t.elevation.addVariance(elevation, elevationBound)
		return
	}
	result := t.estimate(c.frames)
	// Leaving out the windows whose azimuth is too uncertain to report would flatter the errors.
	if !result.Status.HasDirection() && result.Reason != doa.UnknownAzimuth {
		return
	}
	t.detected++
	if result.Status == doa.Ambiguous {
		t.ambiguous++
	}
	t.azimuth.addError(array.DifferenceDeg(result.AzimuthDeg, truth.AzimuthDeg), result.AzimuthSigmaDeg, azimuthBound)
	t.elevation.addError(result.ElevationDeg-truth.ElevationDeg, result.ElevationSigmaDeg, elevationBound)
}

type sums struct{ estimates, error, squares, bounds, intervals, covered float64 }

func (s *sums) addVariance(variance, bound float64) {
	s.squares += variance
	s.bounds += bound
}

func (s *sums) addError(errorDeg, sigmaDeg, bound float64) {
	s.addVariance(errorDeg*errorDeg, bound)
	s.estimates++
	s.error += errorDeg
	if sigmaDeg > 0 {
		s.intervals++
		if math.Abs(errorDeg) <= 1.96*sigmaDeg {
			s.covered++
		}
	}
}

func (s *sums) accuracy(windows float64) Accuracy {
	return Accuracy{RMSDeg: math.Sqrt(s.squares / windows), BiasDeg: s.error / s.estimates, BoundDeg: math.Sqrt(s.bounds / windows), Covered: s.covered / s.intervals}
}
