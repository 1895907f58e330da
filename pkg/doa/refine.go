package doa

// rivalLogOdds is the log-likelihood ratio below which a second peak is a rival: 400 to 1.
const rivalLogOdds = 6

// refinePairs climbs the likelihood of the main pairs from the best peak, and judges the outcome.
func (e *Estimator) refinePairs(in *Input, peaks contest, sizes magnitudes, found *estimate) {
	found.at, found.uneven = peaks.best.point, sizes.uneven
	if found.uneven {
		e.refineUneven(in, sizes, found)
	} else {
		e.refineEven(in, sizes, found)
	}
	if peaks.second.score > 0 {
		// The estimate's variance, against the width of the lobe, gives scores their scale as log-likelihoods.
		variance := found.noise.plus(found.misfit.spread).trace() / 2
		baseline := e.search.all.set.rmsBaseline
		logOdds := (1 - peaks.second.score/peaks.best.score) / (variance * baseline * baseline / 2)
		found.ambiguous, found.rival = logOdds < rivalLogOdds, peaks.second.point
	}
	if found.uneven {
		ripple := e.magnitudeMisfit(in.EffectiveSnapshots)
		found.misfit = misfit{found.misfit.share + ripple.share, found.misfit.spread.plus(ripple.spread)}
	}
}

func (e *Estimator) climbMain(weights []float64, from point, rim float64) peak {
	re, im := e.main.Re[:len(weights)], e.main.Im[:len(weights)]
	for k, weight := range weights {
		re[k], im[k] = weight*e.coherences.re[k], weight*e.coherences.im[k]
	}
	return climb(e.kernel, e.main.List, e.main.rmsBaseline, exactRad, from, rim)
}

func (e *Estimator) refineEven(in *Input, sizes magnitudes, found *estimate) {
	top := e.climbMain(e.errors.weights, found.at, in.FrequencyRatio)
	// Magnitudes are blind to phase errors, but drown in noise sooner than the score.
	found.at, found.share = top.point, min(maxCoherence, top.score/e.errors.weight)
	if in.EffectiveSnapshots*sizes.mean > minMagnitudeSignal {
		found.share = debias(sizes.mean, in.EffectiveSnapshots)
	}
	terms := e.errors.even(found.share)
	found.noise = terms.spread(in.EffectiveSnapshots)
	found.misfit = e.phaseMisfit(in, &terms, e.errors.weights, float64(e.config.Elements), found.at)
}

// refineUneven weighs elements by their SNR. That is best only while noise is
// what errs: if the wave does not fit, the live ones are trusted alike.
func (e *Estimator) refineUneven(in *Input, sizes magnitudes, found *estimate) {
	e.shares.measure(&e.coherences, &e.plan, sizes.mean, in.EffectiveSnapshots)
	var live float64
	found.share, live = e.shares.mean()
	for _, found.weighting = range [...]weighting{{}, alike(found.share)} {
		weights := e.shares.weigh(&e.plan, e.errors.weights, found.weighting)
		found.at = e.climbMain(weights, found.at, in.FrequencyRatio).point
		terms := e.errors.uneven(e.shares.ofElement, weights)
		found.noise = terms.spread(in.EffectiveSnapshots)
		if found.misfit = e.phaseMisfit(in, &terms, weights, live, found.at); !found.misfit.isClear() {
			break
		}
	}
}
