package doa

import (
	"math"
	"math/cmplx"
)

// rivalFrontMargin of the best score is how near a rival comes in a measured wave front.
const rivalFrontMargin = 0.15

// refineFull moves a clear detection to the whole array's maximum.
func (e *circleEstimator) refineFull(in *Input, levels magnitudes, found *estimate) {
	if e.weighted {
		e.beam.weigh(e.fractions.ofElement, e.weighting)
	} else {
		e.beam.weighEvenly()
	}
	if e.iterateBeam(in, found) && levels.uneven && e.frontExplainsPairs(in.EffectiveSnapshots) {
		// The ripple in the magnitudes comes from the elements' patterns, and not from a second wave.
		found.misfit = e.phaseOnly
	}
}

// frontExplainsPairs reports whether the main pairs are the products of the one front that the beam measured.
func (e *circleEstimator) frontExplainsPairs(snapshots float64) bool {
	// The front is only as pure as the beam.
	const tolerance = 2e-3
	var residual, noise, signal float64
	for k, pair := range e.main.pairs {
		first, second := e.beam.front[pair.I], e.beam.front[pair.J]
		residual += squared(complex(e.coherences.re[k], e.coherences.im[k]) - first*cmplx.Conj(second))
		noise += max(0, 1-squared(first)) * max(0, 1-squared(second)) / snapshots
		signal += squared(first) * squared(second)
	}
	return residual < rareRatio(2*e.main.count())*noise+tolerance*signal
}

// detectFull serves signals too weak for the pairs, whose best guess then only
// has to point the beam roughly. It reports whether there is a signal.
func (e *circleEstimator) detectFull(in *Input, guess point, found *estimate) bool {
	e.beam.weighEvenly()
	if e.beam.pass(e.coherences, in.Correlate, guess) < e.beam.detector.beamThreshold(in.EffectiveSnapshots) {
		return false
	}
	// The guess may be a side lobe. The front that it measured is the true one
	// all the same, so search again, on pairs taken from the front.
	for k, pair := range e.plan.pairs {
		product := e.beam.front[pair.I] * cmplx.Conj(e.beam.front[pair.J])
		e.reworked.re[k], e.reworked.im[k] = real(product), imag(product)
	}
	e.search.load(&e.reworked)
	var peaks peakSet
	e.search.run(&peaks, 0, math.Sqrt(e.beam.meanPower()/in.EffectiveSnapshots), e.bounds)
	if peaks.best.score == 0 {
		return false
	}
	chosen, rival := peaks.choose(rivalFrontMargin * peaks.best.score)
	*found = estimate{at: chosen.point, rival: rival.point, ambiguous: rival.score > 0}
	return e.iterateBeam(in, found)
}

// iterateBeam reports whether the beam held a signal throughout.
func (e *circleEstimator) iterateBeam(in *Input, found *estimate) bool {
	for range maxBeamPasses {
		from := found.at
		fraction := e.beam.pass(e.coherences, in.Correlate, from)
		if fraction <= 0 {
			return false
		}
		if e.weighted {
			found.at, found.noise = e.beam.fitUneven(from, e.weighting, in.EffectiveSnapshots, e.bounds)
		} else {
			if !found.misfit.isClear() {
				e.signalFraction = fraction
			}
			found.at, found.noise = e.beam.fitEven(from, e.signalFraction, in.EffectiveSnapshots, e.bounds)
		}
		step := found.at.minus(from)
		clean := float64(e.elements)*fraction > cleanBeamSNR*(1-fraction)
		if clean || step.dot(step) < settledSigmas*settledSigmas*found.noise.trace() {
			break
		}
	}
	return true
}
