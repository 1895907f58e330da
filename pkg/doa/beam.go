package doa

import (
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/dsp/phasor"
)

const (
	maxBeamPasses = 5
	// cleanBeamSNR makes the beam so good a copy of the signal that one pass suffices.
	cleanBeamSNR = 10
	// settledSigmas is a step too small to be worth another pass.
	settledSigmas = 0.5
)

// beam is whole-array maximum likelihood without the N² covariances. The
// gradient of aᴴRa needs only R·a, which one pass over the window gives: form the
// beam y = aᴴx, then correlate each element with it.
type beam struct {
	kernel   isa.Set
	detector detector
	// steering holds each element's weight at its position; fit holds the
	// measured wave front, about the weighted centre of the array.
	steering, fit *phasor.List
	radius        float64
	// front is each element's correlation coefficient with the beam.
	front, weights []complex128
	// even says that steering and fit are set up for equal weights.
	even bool
}

func newBeam(kernel isa.Set, config Config) *beam {
	n := config.Elements
	b := &beam{
		kernel: kernel, steering: phasor.NewList(n), fit: phasor.NewList(n), radius: 2 * math.Pi * config.RadiusWavelengths,
		front: make([]complex128, n), weights: make([]complex128, n),
	}
	b.detector = newDetector(config.FalseAlarm, math.Sqrt2*b.radius, n)
	for i := range n {
		b.steering.X[i], b.steering.Y[i] = config.Position(i)
	}
	return b
}

// weighEvenly gives all elements the same weight in the next pass.
func (b *beam) weighEvenly() {
	if b.even {
		return
	}
	for n := range b.front {
		b.steering.Re[n] = 1
	}
	copy(b.fit.X, b.steering.X)
	copy(b.fit.Y, b.steering.Y)
	b.even = true
}

// weigh gives each element the weight of its signal fraction in the next pass.
func (b *beam) weigh(fractions []float64, by weighting) {
	for n, fraction := range fractions {
		b.steering.Re[n] = by.of(n, fraction)
	}
	b.even = false
}

// pass fills front, and returns the mean coherence of all pairs towards at.
func (b *beam) pass(c *coherences, correlate func(dst, weights []complex128), at point) (coherence float64) {
	phasor.Turn(b.kernel, b.steering, -at.u, -at.v)
	front, weights := b.front, b.weights[:len(b.front)]
	re, im, gains, scales := b.steering.TurnedRe[:len(front)], b.steering.TurnedIm[:len(front)], b.steering.Re[:len(front)], c.scale[:len(front)]
	for n := range weights {
		weights[n] = complex(re[n], im[n])
	}
	c.multiply(front, weights, correlate)
	var power, sum, sumSquares float64
	for n, scale := range scales {
		if scale > 0 {
			power += re[n]*real(front[n]) + im[n]*imag(front[n])
			sum, sumSquares = sum+gains[n], sumSquares+gains[n]*gains[n]
		}
	}
	if !(power > 0) || sum*sum <= sumSquares {
		return 0
	}
	coherence = min(maxCoherence, (power-sumSquares)/(sum*sum-sumSquares))
	// Each element's own noise is in the beam, and would tie the front to the old estimate.
	own, norm := 1-max(0, coherence), 1/math.Sqrt(power)
	for n, scale := range scales {
		if scale > 0 {
			front[n] = scaled(front[n]-scaled(weights[n], own), norm)
		}
	}
	return coherence
}

// meanPower is the mean of |front|².
func (b *beam) meanPower() (mean float64) {
	for _, front := range b.front {
		mean += squared(front)
	}
	return mean / float64(len(b.front))
}

// fitEven returns the plane wave nearest to the front, and its covariance.
func (b *beam) fitEven(from point, fraction, snapshots float64, bounds annulus) (point, matrix) {
	re, im := b.fit.Re[:len(b.front)], b.fit.Im[:len(b.front)]
	for n, front := range b.front {
		re[n], im[n] = real(front), imag(front)
	}
	elements, noise := float64(len(b.front)), (1-fraction)/fraction
	// The stochastic Cramér-Rao bound.
	variance := noise * (1 + noise/elements) * noiseVariance(snapshots) / (elements * b.radius * b.radius / 2)
	return climb(b.kernel, b.fit, b.radius, nearRad, from, bounds).point, isotropic(variance)
}

// fitUneven is fitEven for elements of unequal SNR. Their weights also serve the next pass.
func (b *beam) fitUneven(from point, by weighting, snapshots float64, bounds annulus) (point, matrix) {
	meanPower := b.meanPower()
	var (
		centre point
		total  float64
	)
	// Until the loop below, fit.Re holds the signal fractions.
	for n, front := range b.front {
		root := liveMagnitude(squared(front), meanPower, snapshots)
		fraction := root * root
		b.steering.Re[n], b.fit.Re[n] = by.of(n, fraction), fraction
		total += b.steering.Re[n] * root
		centre = centre.plus(point{b.steering.X[n], b.steering.Y[n]}.times(b.steering.Re[n] * root))
	}
	if total == 0 {
		return from, isotropic(1)
	}
	// About the weighted centre, the beam's unknown phase does not tilt the front.
	centre = centre.times(1 / total)
	toCentre := cmplx.Rect(1, -centre.dot(from))
	var terms noiseTerms
	for n, front := range b.front {
		weight, fraction := b.steering.Re[n], b.fit.Re[n]
		position := point{b.steering.X[n], b.steering.Y[n]}.minus(centre)
		front *= toCentre
		b.fit.X[n], b.fit.Y[n], b.fit.Re[n], b.fit.Im[n] = position.u, position.v, weight*real(front), weight*imag(front)
		terms.curvature = terms.curvature.plus(outer(position).times(weight * math.Sqrt(fraction)))
		terms.slopeNoise = terms.slopeNoise.plus(outer(position.times(weight)).times(1 - fraction))
	}
	return climb(b.kernel, b.fit, b.radius, nearRad, from, bounds).point, terms.spread(snapshots)
}
