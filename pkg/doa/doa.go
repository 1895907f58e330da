// Package doa estimates directions of arrival from the pair covariances of an
// antenna array. It does no I/O and reads no clock.
//
// One wave on an ideal uniform circle takes a fast path, whose equations and
// algorithms are numbered as in M. Gong, "Angle Estimation of a Single Source
// with Massive Uniform Circular Arrays". Other arrays, given by an array.Model,
// and windows that hold several waves take a general path.
package doa

import (
	"fmt"
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/covariance"
)

// maxCircleSkyEntries is the largest table that a circle gets, as it can do without.
const maxCircleSkyEntries = 1 << 16

// Input is one window.
type Input struct {
	// Window holds the covariances of the Estimator's Pairs, in that order.
	Window *covariance.Window
	// EffectiveSnapshots is how many independent snapshots the window is worth,
	// if a filter or the removal of its mean makes that fewer than it has.
	EffectiveSnapshots float64
	// FrequencyRatio, up to 1, is the signal's frequency over that at which
	// Config describes the array. Zero means 1.
	FrequencyRatio float64
	// Correlate is covariance.Accumulator.Correlate on this window's samples.
	// It may be nil, and is not used where Pairs lists all pairs. An Estimator
	// that NeedsSamples and lacks it treats its array as an ideal circle with
	// gains, and RefineFull as RefinePairs, and finds one source.
	Correlate func(dst, weights []complex128)
}

// Estimator serves one goroutine, and allocates nothing after New. A result
// depends on its own window alone.
type Estimator struct {
	config     Config
	kernel     isa.Set
	plan       plan
	coherences coherences
	geometry   geometry
	// bounds is the searched part of the unit disc.
	bounds annulus
	// circle is nil for an array that only the model describes. model is nil
	// for one source on an ideal circle.
	circle *circleEstimator
	model  *modelEstimator
	found  findings
}

// findings are the waves in one window, strongest first.
type findings struct {
	waves [MaxSources]estimate
	count int
}

// estimate is a direction on its way to becoming a Result.
type estimate struct {
	at point
	// noise is the covariance of at, were the model exact.
	noise  matrix
	misfit misfit
	// snr is per element, as a ratio of powers.
	snr       float64
	ambiguous bool
	rival     point
	echo      bool
	// mayHoldMore says that the window may hold further independent waves.
	mayHoldMore bool
}

// New plans the pairs and the search for an array.
func New(config Config) (*Estimator, error) {
	config = config.withDefaults()
	if err := config.validate(); err != nil {
		return nil, err
	}
	kernel, err := isa.Choose(config.Kernel)
	if err != nil {
		return nil, err
	}
	e := &Estimator{config: config, kernel: kernel, bounds: annulus{rim: 1}}
	var r *response
	if config.hasShape() || config.maxRank() > 1 || config.maxWaves() > 1 {
		r = newResponse(kernel, config.modelOrCircle())
		e.geometry = r.geometry
	}
	switch {
	case e.geometry.isLine:
		e.bounds.inner = 1
	case config.MaxElevationDeg != nil && *config.MaxElevationDeg < 90:
		e.bounds.inner = e.geometry.projection.radius(*config.MaxElevationDeg)
	}
	modelOnly, err := e.chooseModelOnly()
	if err != nil {
		return nil, err
	}
	e.plan = newPlan(config, modelOnly)
	e.coherences = newCoherences(config, e.plan.pairs)
	if !modelOnly {
		e.circle = newCircleEstimator(kernel, config, e.plan, &e.coherences)
	}
	if r != nil {
		e.model = newModelEstimator(config, r, e.newLobeFinder(r), &e.coherences, e.plan.complete)
	}
	return e, nil
}

// chooseModelOnly reports whether the array takes the general path from the start, on all its pairs.
func (e *Estimator) chooseModelOnly() (bool, error) {
	lacksSamples := e.config.PairsOnly && e.config.Elements > maxCompleteElements && e.config.Elements <= maxShapeElements
	if !e.config.hasShape() && (!lacksSamples || e.config.maxRank() == 1) {
		return false, nil
	}
	if !(e.geometry.rmsBaseline > 0) {
		return false, fmt.Errorf("all %d elements stand at one place or above it, so they cannot tell azimuth", e.config.Elements)
	}
	fits := skyEntries(&e.geometry, e.bounds) <= maxSkyEntries
	if e.config.isCircle() {
		return fits && (lacksSamples || e.config.Elements <= maxCompleteModelCircle), nil
	}
	if !fits || e.geometry.rmsBaseline > 2*math.Pi*maxRadiusWavelengths {
		return false, fmt.Errorf("elements that are typically %.0f wavelengths apart are too wide to search; check the unit of their positions, or limit the elevation",
			e.geometry.rmsBaseline/(2*math.Pi))
	}
	return true, nil
}

func (e *Estimator) newLobeFinder(r *response) lobeFinder {
	if e.circle == nil || skyEntries(&e.geometry, annulus{rim: 1}) <= maxCircleSkyEntries {
		return newSkyTable(r, e.bounds)
	}
	return &circleLobes{search: &e.circle.search, pairs: newCoherences(Config{}, e.plan.pairs), parted: newVectors(2, e.config.Elements)}
}

// Pairs lists the pairs whose covariances Estimate needs.
func (e *Estimator) Pairs() []covariance.Pair { return slices.Clone(e.plan.pairs) }

// NeedsSamples reports whether Estimate needs Input.Correlate to do all that Config asks.
func (e *Estimator) NeedsSamples() bool {
	return !e.plan.complete && (e.config.Refine == RefineFull || e.model != nil)
}

// Estimate decides whether the window holds signals, and where they come from.
// It panics unless the window has a covariance for each of Pairs, and a power for each element.
func (e *Estimator) Estimate(in Input) Result {
	e.checkWindow(in.Window)
	if in.EffectiveSnapshots == 0 {
		in.EffectiveSnapshots = float64(in.Window.Snapshots)
	}
	in.EffectiveSnapshots = max(1, in.EffectiveSnapshots)
	if in.FrequencyRatio == 0 {
		in.FrequencyRatio = 1
	}
	if !e.coherences.load(e.kernel, in.Window, e.plan.main) {
		return Result{Status: BadInput}
	}
	if !e.find(&in) {
		return Result{Status: NoSignal}
	}
	return e.result(&in)
}

func (e *Estimator) checkWindow(window *covariance.Window) {
	if window == nil {
		panic("doa: Input.Window is nil")
	}
	if len(window.Pairs) != len(e.plan.pairs) || len(window.Powers) != e.config.Elements {
		panic(fmt.Sprintf("doa: the window has %d pairs of %d channels, but this estimator needs %d of %d; accumulate its own Pairs",
			len(window.Pairs), len(window.Powers), len(e.plan.pairs), e.config.Elements))
	}
}

// find reports whether there is a signal, and fills in found.
func (e *Estimator) find(in *Input) bool {
	bounds, first := e.bounds.times(in.FrequencyRatio), &e.found.waves[0]
	*first = estimate{}
	e.found.count = 1
	switch {
	case e.circle == nil:
		e.model.load(in, bounds)
		if !e.model.detect(first) {
			return false
		}
		if first.misfit.isClear() {
			// On a large array, a weak second front shows in the eigenvalues long before it does in the pairs.
			e.model.resolve(&e.found, first.mayHoldMore || e.config.Elements > maxCompleteElements)
		}
		return true
	case e.model == nil || (!e.plan.complete && in.Correlate == nil):
		return e.circle.detect(in, bounds, first)
	}
	return e.findByBoth(in, bounds)
}

// findByBoth takes the fast path, and the general one for what that leaves unexplained.
func (e *Estimator) findByBoth(in *Input, bounds annulus) bool {
	first := &e.found.waves[0]
	// On a wide circle, the search for one wave among several is slow. So where
	// the magnitudes hint at several, those are sought first.
	severalFirst := e.circle.search.coarse != nil && e.model.maxRank > 1 &&
		summariseMagnitudes(&e.coherences, e.plan.main, in.EffectiveSnapshots).uneven
	if severalFirst {
		e.model.load(in, bounds)
		if solution := e.model.resolveIndependent(&e.found); solution.count > 0 {
			e.model.resolveEchoes(solution, &e.found)
			return true
		}
	}
	if !e.circle.detect(in, bounds, first) {
		return false
	}
	// A window that one plane wave explains pays for nothing else.
	if !first.mayHoldMore && !e.config.hasShape() {
		return true
	}
	e.model.load(in, bounds)
	if e.model.subspace.live < 3 {
		return true
	}
	switch {
	case e.config.hasShape():
		e.model.refine(first)
	case e.plan.complete:
		first.mayHoldMore = e.model.subspace.hasSecondFront()
	}
	e.model.resolve(&e.found, first.mayHoldMore && !severalFirst)
	return true
}
