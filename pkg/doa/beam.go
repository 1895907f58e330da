package doa

import (
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/internal/isa"
	"github.com/ucad-dsp/ucad/internal/phasor"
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
	front            []complex128
	weights, product []complex128
	// turns undoes each channel's calibration phase.
	turns []complex128
}

func newBeam(kernel isa.Set, config Config) *beam {
	n := config.Elements
	b := &beam{
		kernel: kernel, steering: phasor.NewList(n), fit: phasor.NewList(n), radius: 2 * math.Pi * config.RadiusWavelengths,
		front: make([]complex128, n), weights: make([]complex128, n), product: make([]complex128, n), turns: make([]complex128, n),
	}
	b.detector = newDetector(config.FalseAlarm, math.Sqrt2*b.radius, n)
	for i := range n {
		b.steering.X[i], b.steering.Y[i] = config.Position(i)
		b.turns[i] = 1
		if config.Calibration != nil {
			b.turns[i] = cmplx.Rect(1, -cmplx.Phase(config.Calibration[i]))
		}
	}
	return b
}

// weighEvenly gives all elements the same weight in the next pass.
func (b *beam) weighEvenly() {
	for n := range b.front {
		b.steering.Re[n] = 1
	}
}

// pass fills front, and returns the mean coherence of all pairs towards at.
func (b *beam) pass(c *coherences, correlate func(dst, weights []complex128), at point) (coherence float64) {
	phasor.Turn(b.kernel, b.steering, -at.u, -at.v)
	re, im := b.steering.TurnedRe[:len(b.front)], b.steering.TurnedIm[:len(b.front)]
	for n, turn := range b.turns {
		weight := complex(re[n]*c.scale[n], im[n]*c.scale[n]) * cmplx.Conj(turn)
		b.weights[n] = complex(real(weight), imag(weight)*c.imagSign)
	}
	correlate(b.product, b.weights)
	var power, sum, sumSquares float64
	for n, product := range b.product {
		b.front[n] = complex(real(product)*c.scale[n], imag(product)*c.scale[n]*c.imagSign) * b.turns[n]
		power += re[n]*real(b.front[n]) + im[n]*imag(b.front[n])
		if c.scale[n] > 0 {
			sum += b.steering.Re[n]
			sumSquares += b.steering.Re[n] * b.steering.Re[n]
		}
	}
	if !(power > 0) || sum*sum <= sumSquares {
		return 0
	}
	coherence = min(maxCoherence, (power-sumSquares)/(sum*sum-sumSquares))
	// Each element's own noise is in the beam, and would tie the front to the old estimate.
	own, scale := 1-max(0, coherence), 1/math.Sqrt(power)
	for n, front := range b.front {
		if c.scale[n] > 0 {
			b.front[n] = complex((real(front)-own*re[n])*scale, (imag(front)-own*im[n])*scale)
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
func (b *beam) fitEven(from point, share, snapshots, rim float64) (point, matrix) {
	copy(b.fit.X, b.steering.X)
	copy(b.fit.Y, b.steering.Y)
	for n, front := range b.front {
		b.fit.Re[n], b.fit.Im[n] = real(front), imag(front)
	}
	elements, noise := float64(len(b.front)), (1-share)/share
	// The stochastic Cramér-Rao bound.
	variance := noise * (1 + noise/elements) * noiseVariance(snapshots) / (elements * b.radius * b.radius / 2)
	return climb(b.kernel, b.fit, b.radius, from, rim).point, isotropic(variance)
}

// fitUneven is fitEven for elements of unequal SNR. Their weights also serve the next pass.
func (b *beam) fitUneven(from point, by weighting, snapshots, rim float64) (point, matrix) {
	meanPower := b.meanPower()
	var (
		centre         point
		total, beamSNR float64
	)
	// Until the loop below, fit.Re holds the shares.
	for n, front := range b.front {
		root := liveMagnitude(squared(front), meanPower, snapshots)
		share := root * root
		b.steering.Re[n], b.fit.Re[n] = by.of(share), share
		total += b.steering.Re[n] * root
		centre = centre.plus(point{b.steering.X[n], b.steering.Y[n]}.times(b.steering.Re[n] * root))
		beamSNR += share / (1 - share)
	}
	if total == 0 {
		return from, isotropic(1)
	}
	// About the weighted centre, the beam's unknown phase does not tilt the front.
	centre = centre.times(1 / total)
	toCentre := cmplx.Rect(1, -centre.dot(from))
	var terms noiseTerms
	for n, front := range b.front {
		weight, share := b.steering.Re[n], b.fit.Re[n]
		position := point{b.steering.X[n], b.steering.Y[n]}.minus(centre)
		front *= toCentre
		b.fit.X[n], b.fit.Y[n], b.fit.Re[n], b.fit.Im[n] = position.u, position.v, weight*real(front), weight*imag(front)
		terms.curvature = terms.curvature.plus(outer(position).times(weight * math.Sqrt(share)))
		terms.slopeNoise = terms.slopeNoise.plus(outer(position.times(weight)).times(1 - share))
	}
	return climb(b.kernel, b.fit, b.radius, from, rim).point, terms.spread(snapshots)
}
