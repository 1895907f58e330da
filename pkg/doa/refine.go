package doa

import "math"

// refinePairs climbs the likelihood of the main pairs from the best peak, and judges the outcome.
func (e *circleEstimator) refinePairs(in *Input, peaks *peakSet, levels magnitudes, found *estimate) {
	live := float64(e.elements)
	if levels.uneven {
		e.fractions.measure(e.coherences, &e.plan, levels.mean, in.EffectiveSnapshots)
		_, live = e.fractions.mean()
	}
	hasDead := e.plan.complete && live < float64(e.elements)
	if hasDead {
		e.searchLive(in, peaks)
	}
	e.refineFrom(in, peaks.best.point, levels, found)
	if peaks.second.score > 0 {
		// The estimate's variance, against the width of the lobe, gives scores their scale as log-likelihoods.
		variance := found.noise.plus(found.misfit.spread).trace() / 2
		baseline := e.search.all.set.rmsBaseline
		unit := variance * baseline * baseline / 2
		if hasDead {
			unit = max(unit, 2*unseenPhaseErrorRad*unseenPhaseErrorRad/(live-1))
		}
		chosen, rival := peaks.choose(rivalLogOdds * unit * peaks.best.score)
		if chosen != peaks.best {
			e.refineFrom(in, chosen.point, levels, found)
		}
		found.ambiguous, found.rival = rival.score > 0, rival.point
	}
	if hasDead && live <= 3 {
		// Three phases fit some direction whatever their errors. Assume half of what a rival is allowed.
		found.noise = found.noise.plus(e.errors.phaseErrorSpread(e.fractions.ofElement, unseenPhaseErrorRad/2))
	}
	e.phaseOnly = found.misfit
	if levels.uneven {
		found.misfit = found.misfit.plus(e.magnitudeMisfit(in.EffectiveSnapshots))
	}
	// A few pairs across the circle can miss the ripple of a second wave.
	found.mayHoldMore = found.misfit.isClear() || (levels.uneven && !e.plan.complete)
}

// searchLive replaces the peaks by those of the live elements alone, which have more twins than the whole array.
func (e *circleEstimator) searchLive(in *Input, peaks *peakSet) {
	for k, pair := range e.main.pairs {
		e.reworked.re[k], e.reworked.im[k] = 0, 0
		if e.fractions.ofElement[pair.I]*e.fractions.ofElement[pair.J] > 0 {
			e.reworked.re[k], e.reworked.im[k] = e.coherences.re[k], e.coherences.im[k]
		}
	}
	e.search.load(&e.reworked)
	var again peakSet
	e.search.run(&again, 0, math.Sqrt(noiseVariance(in.EffectiveSnapshots)), e.bounds)
	if again.best.score > 0 {
		*peaks = again
	}
}

// refineFrom weighs elements by their SNR. That is best only while noise is what
// errs. A wave that does not fit is weighed by its amplitudes, as plain maximum
// likelihood does, under which the errors from coupling mostly cancel.
func (e *circleEstimator) refineFrom(in *Input, start point, levels magnitudes, found *estimate) {
	found.at = start
	if levels.uneven {
		e.refineWeighted(in, weighting{}, found)
	} else {
		e.refineEven(in, levels, found)
	}
	switch {
	case !found.misfit.isClear():
	case !e.allowsForCoupling:
		if levels.uneven {
			e.refineWeighted(in, e.fractions.alike(), found)
		}
	case levels.uneven:
		e.refineWeighted(in, e.fractions.byAmplitude(e.coherences), found)
	case in.EffectiveSnapshots*levels.mean > minMagnitudeSignal:
		e.fractions.assumeEven(e.signalFraction)
		e.refineWeighted(in, e.fractions.byAmplitude(e.coherences), found)
	}
}

func (e *circleEstimator) climbMain(weights []float64, from point) peak {
	re, im := e.main.Re[:len(weights)], e.main.Im[:len(weights)]
	coherenceRe, coherenceIm := e.coherences.re[:len(weights)], e.coherences.im[:len(weights)]
	for k, weight := range weights {
		re[k], im[k] = weight*coherenceRe[k], weight*coherenceIm[k]
	}
	return climb(e.kernel, e.main.List, e.main.rmsBaseline, e.judgedRad, from, e.bounds)
}

func (e *circleEstimator) refineEven(in *Input, levels magnitudes, found *estimate) {
	top := e.evenTop
	if top.score == 0 {
		top = e.climbMain(e.errors.weights, found.at)
	}
	found.at, e.weighted = top.point, false
	// Magnitudes are blind to phase errors, but drown in noise sooner than the score.
	e.signalFraction = min(maxCoherence, top.score/e.errors.weight)
	if in.EffectiveSnapshots*levels.mean > minMagnitudeSignal {
		e.signalFraction = debias(levels.mean, in.EffectiveSnapshots)
	}
	terms := e.errors.even(e.signalFraction)
	found.noise = terms.spread(in.EffectiveSnapshots)
	found.misfit = e.phaseMisfit(in, &terms, e.errors.weights, float64(e.elements), found.at)
}

func (e *circleEstimator) refineWeighted(in *Input, by weighting, found *estimate) {
	var live float64
	e.signalFraction, live = e.fractions.mean()
	e.weighted, e.weighting = true, by
	weights := e.fractions.weigh(&e.plan, e.errors.weights, by)
	found.at = e.climbMain(weights, found.at).point
	terms := e.errors.uneven(e.fractions.ofElement, weights)
	found.noise = terms.spread(in.EffectiveSnapshots)
	found.misfit = e.phaseMisfit(in, &terms, weights, live, found.at)
}
