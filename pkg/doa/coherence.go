package doa

import (
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/dsp/phasor"
	"github.com/ucad-dsp/ucad/pkg/covariance"
)

// coherences are the covariances of equation 6, calibrated and divided by the
// channels' amplitudes. That makes all that follows independent of scale and
// of channel gains, and gives noise one distribution whatever its powers.
type coherences struct {
	re, im []float64
	// scale is 1/√power of each channel, and 0 for a silent one.
	scale      []float64
	mainPowers powerSums

	pairs []covariance.Pair
	// imagSign is −1 to conjugate.
	imagSign float64
	// The rest is nil without a calibration. gains are the channels' magnitudes;
	// channelTurns and pairTurns undo their phases.
	gains                   []float64
	channelTurns, pairTurns []complex128
	// rawWeights is room for multiply.
	rawWeights []complex128
}

// powerSums are over |ρ|² of some pairs.
type powerSums struct{ sum, sumSquares float64 }

func newCoherences(config Config, pairs []covariance.Pair) coherences {
	c := coherences{
		re: make([]float64, len(pairs)), im: make([]float64, len(pairs)),
		scale: make([]float64, config.Elements), pairs: pairs, imagSign: 1, rawWeights: make([]complex128, config.Elements),
	}
	if config.Conjugate {
		c.imagSign = -1
	}
	gains := config.gains()
	if gains == nil {
		return c
	}
	for _, gain := range gains {
		c.gains = append(c.gains, cmplx.Abs(gain))
		c.channelTurns = append(c.channelTurns, cmplx.Rect(1, -cmplx.Phase(gain)))
	}
	for _, pair := range pairs {
		c.pairTurns = append(c.pairTurns, c.channelTurns[pair.I]*cmplx.Conj(c.channelTurns[pair.J]))
	}
	return c
}

// load reports whether the window was free of NaN and Inf. The first main pairs are summed up in mainPowers.
func (c *coherences) load(kernel isa.Set, window *covariance.Window, main int) bool {
	total := phasor.InverseRoots(kernel, c.scale, window.Powers)
	c.mainPowers = c.normalise(window.Pairs, 0, main)
	if main < len(c.pairs) {
		total += c.normalise(window.Pairs, main, len(c.pairs)).sum
	}
	re, im := c.re[:len(c.pairTurns)], c.im[:len(c.pairTurns)]
	for k, turn := range c.pairTurns {
		turned := complex(re[k], im[k]) * turn
		re[k], im[k] = real(turned), imag(turned)
	}
	return isFinite(total + c.mainPowers.sum)
}

func (c *coherences) normalise(covariances []complex128, first, end int) (powers powerSums) {
	pairs, scale, sign := c.pairs[first:end], c.scale, c.imagSign
	re, im, covariances := c.re[first:][:len(pairs)], c.im[first:][:len(pairs)], covariances[first:][:len(pairs)]
	for k, pair := range pairs {
		coherence := scaled(covariances[k], scale[pair.I]*scale[pair.J])
		re[k], im[k] = real(coherence), imag(coherence)*sign
		power := squared(coherence)
		powers.sum += power
		powers.sumSquares += power * power
	}
	return powers
}

// power is the squared magnitude of pair k's coherence.
func (c *coherences) power(k int) float64 { return c.re[k]*c.re[k] + c.im[k]*c.im[k] }

// magnitude is that of pair k before channel powers were divided out, but
// after the calibrated gains were. Unequal noise leaves it the same for all pairs.
func (c *coherences) magnitude(k int) float64 {
	pair := c.pairs[k]
	divisor := c.scale[pair.I] * c.scale[pair.J]
	if divisor == 0 {
		return 0
	}
	return math.Sqrt(c.power(k)) / (divisor * c.gain(pair.I) * c.gain(pair.J))
}

// gain is the calibrated magnitude of channel n.
func (c *coherences) gain(n int) float64 {
	if c.gains == nil {
		return 1
	}
	return c.gains[n]
}

// multiply sets dst to the matrix of all coherences times weights, by one pass over the raw samples.
func (c *coherences) multiply(dst, weights []complex128, correlate func(dst, weights []complex128)) {
	scales, sign := c.scale, c.imagSign
	raw, dst, weights := c.rawWeights[:len(scales)], dst[:len(scales)], weights[:len(scales)]
	for n, scale := range scales {
		raw[n] = complex(real(weights[n])*scale, imag(weights[n])*scale)
	}
	for n, turn := range c.channelTurns {
		raw[n] *= cmplx.Conj(turn)
	}
	if sign < 0 {
		conjugate(raw)
	}
	correlate(dst, raw)
	for n, scale := range scales {
		dst[n] = complex(real(dst[n])*scale, imag(dst[n])*scale*sign)
	}
	for n, turn := range c.channelTurns {
		dst[n] *= turn
	}
}

func conjugate(values []complex128) {
	for n, value := range values {
		values[n] = cmplx.Conj(value)
	}
}
