package doa

import (
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/pkg/covariance"
)

// coherences are the covariances of equation 6, calibrated and divided by the
// channels' amplitudes. That makes all that follows independent of scale and
// of channel gains, and gives noise one distribution whatever its powers.
type coherences struct {
	re, im []float64
	// scale is 1/√power of each channel, and 0 for a silent one.
	scale []float64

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

// load reports whether the window was free of NaN and Inf.
func (c *coherences) load(window *covariance.Window) bool {
	var total float64
	scale := c.scale
	for n, power := range window.Powers[:len(scale)] {
		total += power
		scale[n] = 0
		if power > 0 {
			scale[n] = 1 / math.Sqrt(power)
		}
	}
	re, im, sums := c.re[:len(c.pairs)], c.im[:len(c.pairs)], window.Pairs[:len(c.pairs)]
	for k, pair := range c.pairs {
		factor := scale[pair.I] * scale[pair.J]
		re[k], im[k] = real(sums[k])*factor, imag(sums[k])*factor*c.imagSign
		total += re[k] + im[k]
	}
	for k, turn := range c.pairTurns {
		turned := complex(re[k], im[k]) * turn
		re[k], im[k] = real(turned), imag(turned)
	}
	return isFinite(total)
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
	raw := c.rawWeights[:len(c.scale)]
	dst, weights = dst[:len(raw)], weights[:len(raw)]
	for n, scale := range c.scale {
		weight := weights[n]
		if c.channelTurns != nil {
			weight *= cmplx.Conj(c.channelTurns[n])
		}
		raw[n] = complex(real(weight)*scale, imag(weight)*scale*c.imagSign)
	}
	correlate(dst, raw)
	for n, scale := range c.scale {
		dst[n] = complex(real(dst[n])*scale, imag(dst[n])*scale*c.imagSign)
	}
	for n, turn := range c.channelTurns {
		dst[n] *= turn
	}
}
