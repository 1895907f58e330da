package doa

import (
	"math"
	"math/cmplx"
)

// rivalFrontShare of the best score makes a rival in a measured wave front.
const rivalFrontShare = 0.85

// refineFull moves a clear detection to the whole array's maximum.
func (e *Estimator) refineFull(in *Input, found *estimate) {
	if found.uneven {
		e.beam.weigh(e.shares.ofElement, found.weighting)
	} else {
		e.beam.weighEvenly()
	}
	e.iterateBeam(in, found)
}

// detectFull serves signals too weak for the pairs, whose best guess then only
// has to point the beam roughly. It reports whether there is a signal.
func (e *Estimator) detectFull(in *Input, guess point, found *estimate) bool {
	e.beam.weighEvenly()
	if e.beam.pass(&e.coherences, in.Correlate, guess) < e.beam.detector.beamThreshold(in.EffectiveSnapshots) {
		return false
	}
	// The guess may be a side lobe. The front that it measured is the true one
	// all the same, so search again, on pairs taken from the front.
	for k, pair := range e.plan.pairs {
		product := e.beam.front[pair.I] * cmplx.Conj(e.beam.front[pair.J])
		e.fromFront.re[k], e.fromFront.im[k] = real(product), imag(product)
	}
	e.search.load(&e.fromFront)
	peaks := e.search.run(0, math.Sqrt(e.beam.meanPower()/in.EffectiveSnapshots), in.FrequencyRatio)
	if peaks.best.score == 0 {
		return false
	}
	*found = estimate{at: peaks.best.point, rival: peaks.second.point, ambiguous: peaks.second.score > rivalFrontShare*peaks.best.score}
	return e.iterateBeam(in, found)
}

// iterateBeam reports whether the beam held a signal throughout.
func (e *Estimator) iterateBeam(in *Input, found *estimate) bool {
	for range maxBeamPasses {
		from := found.at
		share := e.beam.pass(&e.coherences, in.Correlate, from)
		if share <= 0 {
			return false
		}
		if found.uneven {
			found.at, found.noise = e.beam.fitUneven(from, found.weighting, in.EffectiveSnapshots, in.FrequencyRatio)
		} else {
			if !found.misfit.isClear() {
				found.share = share
			}
			found.at, found.noise = e.beam.fitEven(from, found.share, in.EffectiveSnapshots, in.FrequencyRatio)
		}
		step := found.at.minus(from)
		clean := float64(e.config.Elements)*share > cleanBeamSNR*(1-share)
		if clean || step.dot(step) < settledSigmas*settledSigmas*found.noise.trace() {
			break
		}
	}
	return true
}
