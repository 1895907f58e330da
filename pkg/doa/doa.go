// Package doa estimates the direction of one source from pair covariances of a
// uniform circular array. It does no I/O and reads no clock.
//
// Equations and algorithms are numbered as in M. Gong, "Angle Estimation of a
// Single Source with Massive Uniform Circular Arrays".
package doa

import (
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/covariance"
)

// strayedSigmas between a paper algorithm's estimate and that of all pairs mark it as lost.
const strayedSigmas = 3

// Input is one window.
type Input struct {
	// Window holds the covariances of the Estimator's Pairs, in that order.
	Window *covariance.Window
	// EffectiveSnapshots is how many independent snapshots the window is worth,
	// if a filter or the removal of its mean makes that fewer than it has.
	EffectiveSnapshots float64
	// FrequencyRatio, up to 1, is the signal's frequency over that at which
	// Config gives the radius. Zero means 1.
	FrequencyRatio float64
	// Correlate is covariance.Accumulator.Correlate on this window's samples.
	// Without it, RefineFull is RefinePairs.
	Correlate func(dst, weights []complex128)
}

// Estimator serves one goroutine, and allocates nothing after New.
type Estimator struct {
	config     Config
	kernel     isa.Set
	plan       plan
	coherences coherences
	search     search
	detector   detector
	// main holds the weighted pairs that give the estimate.
	main    *pairSet
	errors  *errorModel
	shares  shares
	scratch []float64
	// last is the latest direction, for Likelihood.
	last point

	// These exist only where they apply.
	quantized *quantized
	descent   *descent
	beam      *beam
	fromFront coherences
}

// estimate is a direction on its way to becoming a Result.
type estimate struct {
	at point
	// noise is the covariance of at, were the model exact.
	noise  matrix
	misfit misfit
	// share is the signal's part of an element's power; uneven, that elements differ in it.
	share     float64
	uneven    bool
	weighting weighting
	ambiguous bool
	rival     point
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
	p := newPlan(config)
	e := &Estimator{
		config: config, kernel: kernel, plan: p,
		coherences: newCoherences(config, p.pairs),
		search:     newSearch(kernel, config.Circle, p),
		main:       newPairSet(config.Circle, p.pairs[:p.main]),
		shares:     newShares(config.Elements, p.main),
		scratch:    make([]float64, p.main),
	}
	weights := slices.Repeat([]float64{1}, p.main)
	if !p.complete && config.Elements%2 == 1 {
		// The first and last pair share an element, which must not count twice.
		weights[0], weights[p.main-1] = 0.5, 0.5
	}
	e.errors = newErrorModel(e.main, config.Elements, weights)
	e.detector = newDetector(config.FalseAlarm, e.search.all.set.rmsBaseline, config.Elements)
	if quantizedApplies(config) {
		e.quantized = newQuantized(config, p)
	}
	if config.Refine == RefineSubset {
		e.descent = newDescent(kernel, config, p)
	}
	if config.Refine == RefineFull && !p.complete {
		e.beam, e.fromFront = newBeam(kernel, config), newCoherences(Config{}, p.pairs)
	}
	return e, nil
}

// Pairs lists the pairs whose covariances Estimate needs.
func (e *Estimator) Pairs() []covariance.Pair { return slices.Clone(e.plan.pairs) }

// NeedsSamples reports whether Estimate makes use of Input.Correlate.
func (e *Estimator) NeedsSamples() bool { return e.beam != nil }

// Estimate decides whether the window holds a signal, and where it comes from.
func (e *Estimator) Estimate(in Input) Result {
	if in.EffectiveSnapshots == 0 {
		in.EffectiveSnapshots = float64(in.Window.Snapshots)
	}
	in.EffectiveSnapshots = max(1, in.EffectiveSnapshots)
	if in.FrequencyRatio == 0 {
		in.FrequencyRatio = 1
	}
	if !e.coherences.load(in.Window) {
		return Result{Status: BadInput}
	}
	var found estimate
	if !e.detect(&in, &found) {
		return Result{Status: NoSignal}
	}
	return e.result(&in, &found)
}

// detect reports whether there is a signal, and fills in its estimate.
func (e *Estimator) detect(in *Input, found *estimate) bool {
	snapshots, pairs := in.EffectiveSnapshots, e.search.all.set.count()
	noise := math.Sqrt(1 / (2 * snapshots))
	threshold := e.detector.pairThreshold(pairs, snapshots)
	if e.plan.complete {
		threshold = pairs * e.detector.beamThreshold(snapshots)
	}
	clearScore := max(threshold, clearSigmas*noise*math.Sqrt(pairs))
	full, least := e.beam != nil && in.Correlate != nil, threshold
	if full {
		least = 0
	}
	e.search.load(&e.coherences)
	sizes := surveyMagnitudes(&e.coherences, e.plan.main, snapshots)
	peaks, sure := e.startQuantized(sizes, clearScore, in.FrequencyRatio)
	if !sure {
		peaks = e.search.run(least, noise, in.FrequencyRatio)
	}
	switch {
	case full && peaks.best.score < clearScore:
		return peaks.best.score > 0 && e.detectFull(in, peaks.best.point, found)
	case peaks.best.score < threshold:
		return false
	}
	e.refinePairs(in, peaks, sizes, found)
	if full {
		e.refineFull(in, found)
	} else if e.config.Refine == RefineNone || e.config.Refine == RefineSubset {
		e.followPaper(in, deadShare*sizes.mean, found)
	}
	return true
}

// startQuantized climbs from Algorithm 1's estimate. A massive array that it
// serves has no high side lobe, so a peak that explains most of the window needs no search.
func (e *Estimator) startQuantized(sizes magnitudes, clearScore, rim float64) (peaks contest, sure bool) {
	set := e.search.all.set
	attainable := set.count() * math.Sqrt(sizes.mean)
	if e.quantized == nil || e.plan.complete || attainable < clearScore {
		return peaks, false
	}
	peaks.best = climb(e.kernel, set.List, set.rmsBaseline, nearRad, e.quantized.estimate(&e.coherences, deadShare*sizes.mean, rim), rim)
	return peaks, peaks.best.score >= max(clearScore, mainLobeShare*attainable)
}

// followPaper replaces the estimate by that of Algorithm 1 or 2. The estimate
// of all pairs stays as a witness: where they stray from it, the error bars say so.
func (e *Estimator) followPaper(in *Input, deadPower float64, found *estimate) {
	witness := found.at
	if e.quantized != nil {
		found.at = e.quantized.estimate(&e.coherences, deadPower, in.FrequencyRatio)
		found.noise = e.quantized.spread(found.at, found.share, in.EffectiveSnapshots)
	}
	if e.descent != nil {
		found.at = e.descent.estimate(&e.coherences, deadPower, found.at, in.FrequencyRatio)
		terms := e.descent.errors.even(found.share)
		found.noise = terms.spread(in.EffectiveSnapshots)
	}
	stray := found.at.minus(witness)
	if distance := stray.dot(stray); distance > strayedSigmas*strayedSigmas*found.noise.along(stray.unit()) {
		found.noise = found.noise.plus(isotropic(distance))
	}
}

func (e *Estimator) result(in *Input, found *estimate) Result {
	rim := in.FrequencyRatio
	snrDB := 10 * math.Log10(found.share/(1-found.share))
	spread := found.noise.plus(found.misfit.spread).times(e.studentFactor(in.EffectiveSnapshots) / (rim * rim))
	if check := snrDB + spread.trace(); check-check != 0 || (e.config.MinSNRDB != nil && snrDB < *e.config.MinSNRDB) {
		return Result{Status: NoSignal}
	}
	e.last = found.at
	at := found.at.times(1 / rim)
	result := Result{Status: OK, Direction: array.FromCosines(at.u, at.v), SNRDB: snrDB, Fit: max(0, 1-found.misfit.share)}
	if found.at.onRim(rim) {
		result.ElevationDeg = 0
	}
	result.AzimuthSigmaDeg, result.ElevationSigmaDeg = angleSigmas(at, result.ElevationDeg, spread)
	if found.ambiguous {
		result.Status, result.Rival = Ambiguous, array.FromCosines(found.rival.u/rim, found.rival.v/rim)
	}
	return result
}
