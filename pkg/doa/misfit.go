package doa

import "math"

const (
	// overshootDiscount of a wave's overshoot is left out of its error bars.
	overshootDiscount = 0.9
	// minOvershootElements still have two phases left to measure their errors on.
	minOvershootElements = 5
)

// misfit is what one plane wave leaves unexplained, beyond noise.
type misfit struct {
	// unexplained is its fraction of the coherent power, for Result.Fit.
	unexplained float64
	// spread is added to the covariance of the estimate.
	spread matrix
}

func (m misfit) plus(n misfit) misfit {
	return misfit{m.unexplained + n.unexplained, m.spread.plus(n.spread)}
}

// isClear reports whether chance cannot explain it.
func (m misfit) isClear() bool { return m.spread != matrix{} }

// phaseMisfit judges the main pairs as they are turned to the estimate. What
// is left in their phases counts as more noise, once it is clearly there.
func (e *circleEstimator) phaseMisfit(in *Input, t *noiseTerms, weights []float64, live float64, at point) misfit {
	snapshots := in.EffectiveSnapshots
	turnedRe, turnedIm := e.main.TurnedRe[:len(weights)], e.main.TurnedIm[:len(weights)]
	var residual float64
	for k, weight := range weights {
		miss := turnedIm[k] * turnedIm[k]
		if turnedRe[k] < 0 {
			miss += turnedRe[k] * turnedRe[k]
		}
		if weight > 0 {
			residual += miss / weight
		}
	}
	fitted := 2.0
	if e.bounds.onEdge(at) {
		fitted = 1
	}
	degrees := live - 1 - fitted
	if !e.plan.complete {
		degrees = live/2 - fitted
	}
	degrees = max(1, degrees)
	// Fitting the direction soaks up part of the scatter.
	unbend, _ := t.bend.inverse()
	expected := max(t.scatter-unbend.traceOf(t.slopeNoise)*fitted/2, t.scatter/20) * noiseVariance(snapshots)
	if !(t.signal > 0) {
		return misfit{unexplained: 1}
	}
	result := misfit{unexplained: max(0, residual-expected) / t.signal}
	if isRare(residual, expected, degrees) {
		excess := residual/expected - 1
		if e.allowsForCoupling && live >= minOvershootElements && e.bounds.onRim(at) {
			excess = max(excess-overshootDiscount*e.overshoot(t, at)/expected, excess*(1-overshootDiscount))
		}
		if !e.plan.complete {
			// Errors that vary smoothly round the circle do not average out over its pairs.
			modes := min(degrees, max(2, e.main.rmsBaseline/2))
			excess *= 1 + smoothness(turnedIm)*(degrees/modes-1)
		}
		result.spread = t.spread(snapshots).times(excess)
	}
	return result
}

// overshoot is the part of the residual that a step beyond the horizon would
// remove. Coupling makes a small circle seem wider, which leaves azimuth as it is.
func (e *circleEstimator) overshoot(t *noiseTerms, at point) float64 {
	outward := at.unit()
	var slope float64
	for k := range e.main.pairs {
		slope += outward.dot(point{e.main.X[k], e.main.Y[k]}) * e.main.TurnedIm[k]
	}
	if !(slope > 0) {
		return 0
	}
	return slope * slope / t.bend.along(outward)
}

// magnitudeMisfit finds a second transmitter. Two equal ones give exactly the
// phases of one wave from between them, and show only as a ripple in the magnitudes.
func (e *circleEstimator) magnitudeMisfit(snapshots float64) misfit {
	ripple := e.acrossRipple
	if e.plan.complete {
		ripple = e.rankOneRipple
	}
	variance := ripple(snapshots)
	// Sources a distance 2d apart cause a relative ripple of about (b·d)²/6.
	// The 95% interval is to reach both.
	baseline := e.main.rmsBaseline
	return misfit{unexplained: variance, spread: isotropic(1.5 * math.Sqrt(variance) / (baseline * baseline))}
}

// rankOneRipple is the relative variance of the magnitudes that no mix of
// element SNRs explains.
func (e *circleEstimator) rankOneRipple(snapshots float64) float64 {
	var residual, expected, signal float64
	for k, pair := range e.main.pairs {
		power := e.fractions.ofElement[pair.I] * e.fractions.ofElement[pair.J]
		difference := debias(e.coherences.power(k), snapshots) - math.Sqrt(power)
		residual += difference * difference
		expected += (1 - power) * (1 - power) * noiseVariance(snapshots)
		signal += power
	}
	if residual <= rareRatio(e.main.count())*expected || signal == 0 {
		return 0
	}
	return min(1, (residual-expected)/signal)
}

// acrossRipple is the relative variance of the magnitudes that is smooth round
// the circle. Unequal noise shows only in coherences, unequal gain only in
// covariances, and a second source in both.
func (e *circleEstimator) acrossRipple(float64) float64 {
	values := e.scratch[:e.plan.main]
	copy(values, e.fractions.magnitude)
	inCoherence := smoothRipple(values)
	for k := range values {
		values[k] = e.coherences.magnitude(k)
	}
	return min(1, inCoherence, smoothRipple(values))
}

// smoothRipple leaves values centred on their mean.
func smoothRipple(values []float64) float64 {
	var sum, variation float64
	for _, value := range values {
		sum += value
	}
	mean := sum / float64(len(values))
	for k := range values {
		values[k] -= mean
		variation += values[k] * values[k]
	}
	if variation == 0 {
		return 0
	}
	return smoothness(values) * variation / (sum * mean)
}

// smoothness is the correlation between neighbours, or 0 where chance could give as much.
func smoothness(values []float64) float64 {
	var lagged, total float64
	for k, value := range values {
		total += value * value
		if k > 0 {
			lagged += value * values[k-1]
		}
	}
	if lagged <= total*min(0.5, 3/math.Sqrt(float64(len(values)))) {
		return 0
	}
	return lagged / total
}
