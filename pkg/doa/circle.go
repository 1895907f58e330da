package doa

import (
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
)

const (
	// strayedSigmas between a paper algorithm's estimate and that of all pairs mark it as lost.
	strayedSigmas = 3
	// Up to maxMisfitPassElements, the pairs across the circle are too few to
	// average out the antennas' errors, so a wave that does not fit gets the full pass.
	maxMisfitPassElements = 32
)

// circleEstimator is the fast path: one wave on an ideal circle, from few pairs.
type circleEstimator struct {
	kernel   isa.Set
	elements int
	refine   Refine
	// allowsForCoupling is false under bare gains; see Config.Calibration.
	allowsForCoupling bool
	plan              plan
	coherences        *coherences
	search            search
	detector          detector
	// main holds the weighted pairs that give the estimate.
	main      *pairSet
	errors    *errorModel
	fractions elementFractions
	scratch   []float64
	// reworked holds pairs that are made from the window's, to be searched again.
	reworked coherences

	// These exist only where they apply.
	quantized *quantized
	descent   *descent
	beam      *beam

	// The rest describes the present window.
	bounds annulus
	// judgedRad is how closely main is turned to an estimate.
	judgedRad float64
	// evenTop, unless its score is 0, is the peak that main is turned to, with even weights.
	evenTop peak
	// signalFraction is the signal's part of an element's power.
	signalFraction float64
	// weighted says that elements count unequally, as weighting has it.
	weighted  bool
	weighting weighting
	// phaseOnly is the misfit without any ripple in the magnitudes.
	phaseOnly misfit
}

func newCircleEstimator(kernel isa.Set, config Config, p plan, c *coherences) *circleEstimator {
	e := &circleEstimator{
		kernel: kernel, elements: config.Elements, refine: config.Refine, plan: p, coherences: c,
		allowsForCoupling: config.Calibration == nil || config.Model != nil,
		search:            newSearch(kernel, config, p),
		main:              newPairSet(config.Circle, p.pairs[:p.main]),
		fractions:         newElementFractions(config.Elements, p.main),
		scratch:           make([]float64, p.main),
		reworked:          newCoherences(Config{}, p.pairs),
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
	passesOnMisfit := e.allowsForCoupling && config.Refine == RefinePairs && config.Elements <= maxMisfitPassElements
	if !p.complete && (config.Refine == RefineFull || passesOnMisfit) {
		e.beam = newBeam(kernel, config)
	}
	return e
}

// threshold is the mean coherence of the searched pairs that marks a signal.
func (e *circleEstimator) threshold(snapshots float64) float64 {
	if e.plan.complete {
		return e.detector.beamThreshold(snapshots)
	}
	pairs := e.search.all.set.count()
	return e.detector.pairThreshold(pairs, snapshots) / pairs
}

// detect reports whether there is a signal, and fills in its estimate.
func (e *circleEstimator) detect(in *Input, bounds annulus, found *estimate) bool {
	e.bounds, e.weighted, e.evenTop = bounds, false, peak{}
	snapshots, pairs := in.EffectiveSnapshots, e.search.all.set.count()
	noise := math.Sqrt(1 / (2 * snapshots))
	threshold := pairs * e.threshold(snapshots)
	clearScore := max(threshold, clearSigmas*noise*math.Sqrt(pairs))
	hasBeam := e.beam != nil && in.Correlate != nil
	full, least := hasBeam && e.refine == RefineFull, threshold
	if full {
		least = 0
	}
	levels := summariseMagnitudes(e.coherences, e.plan.main, snapshots)
	e.judgedRad = levels.judgedRad(snapshots)
	var peaks peakSet
	if !e.startQuantized(&peaks, levels, clearScore) {
		e.search.load(e.coherences)
		e.search.run(&peaks, least, noise, bounds)
		e.searchAgainIfShort(&peaks, levels, snapshots)
	}
	switch {
	case full && peaks.best.score < clearScore:
		if peaks.best.score == 0 || !e.detectFull(in, peaks.best.point, found) {
			return false
		}
	case peaks.best.score < threshold:
		return false
	default:
		e.refinePairs(in, &peaks, levels, found)
		if full || (hasBeam && e.phaseOnly.isClear()) {
			e.refineFull(in, levels, found)
		} else if e.refine == RefineNone || e.refine == RefineSubset {
			e.followPaper(in, deadRatio*levels.mean, found)
		}
	}
	found.snr = e.signalFraction / (1 - e.signalFraction)
	return true
}

// startQuantized climbs from Algorithm 1's estimate. A massive array that it
// serves has no high side lobe, so a peak that explains most of the window needs no search.
func (e *circleEstimator) startQuantized(peaks *peakSet, levels magnitudes, clearScore float64) (sure bool) {
	attainable := e.main.count() * math.Sqrt(levels.mean)
	if e.quantized == nil || e.plan.complete || attainable < clearScore {
		return false
	}
	start := e.quantized.estimate(e.coherences, deadRatio*levels.mean, e.bounds.rim)
	// The pairs of such an array all have the weight 1.
	e.main.load(e.coherences, 0)
	top := climb(e.kernel, e.main.List, e.main.rmsBaseline, e.judgedRad, start, e.bounds)
	if top.score < max(clearScore, mainLobeRatio*attainable) {
		return false
	}
	peaks.best, e.evenTop = top, top
	return true
}

// searchAgainIfShort searches the whole sky finely when the pairs across a wide
// circle hold a clear signal that the best peak does not explain. The coarse
// search rests on the short pairs, and directional elements can leave those deaf.
func (e *circleEstimator) searchAgainIfShort(peaks *peakSet, levels magnitudes, snapshots float64) {
	const explainedRatio = 0.9
	if e.search.coarse == nil || !levels.uneven {
		return
	}
	var attainable float64
	for k := range e.search.all.set.pairs {
		attainable += debias(e.coherences.power(k), snapshots)
	}
	if peaks.best.score < explainedRatio*attainable {
		e.search.widen(peaks, peaks.best.point, e.bounds)
	}
}

// followPaper replaces the estimate by that of Algorithm 1 or 2. Where they
// stray from the estimate of all pairs, the error bars say so.
func (e *circleEstimator) followPaper(in *Input, deadPower float64, found *estimate) {
	ofAllPairs := found.at
	if e.quantized != nil {
		found.at = e.quantized.estimate(e.coherences, deadPower, in.FrequencyRatio)
		found.noise = e.quantized.spread(found.at, e.signalFraction, in.EffectiveSnapshots)
	}
	if e.descent != nil {
		found.at = e.descent.estimate(e.coherences, deadPower, found.at, in.FrequencyRatio)
		terms := e.descent.errors.even(e.signalFraction)
		found.noise = terms.spread(in.EffectiveSnapshots)
	}
	found.at = e.bounds.nearest(found.at)
	stray := found.at.minus(ofAllPairs)
	if distance := stray.dot(stray); distance > strayedSigmas*strayedSigmas*found.noise.along(stray.unit()) {
		found.noise = found.noise.plus(isotropic(distance))
	}
}
