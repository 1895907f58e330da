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
	// gains and turns, the phase that each pair is turned back by, are nil without a calibration.
	gains, turns []complex128
}

func newCoherences(config Config, pairs []covariance.Pair) coherences {
	c := coherences{
		re: make([]float64, len(pairs)), im: make([]float64, len(pairs)),
		scale: make([]float64, config.Elements), pairs: pairs, imagSign: 1,
	}
	if config.Conjugate {
		c.imagSign = -1
	}
	if config.Calibration != nil {
		c.gains = append(c.gains, config.Calibration...)
		for _, pair := range pairs {
			c.turns = append(c.turns, cmplx.Rect(1, cmplx.Phase(c.gains[pair.J])-cmplx.Phase(c.gains[pair.I])))
		}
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
	for k, turn := range c.turns {
		turned := complex(re[k], im[k]) * turn
		re[k], im[k] = real(turned), imag(turned)
	}
	return total-total == 0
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
	if c.gains != nil {
		divisor *= math.Sqrt(squared(c.gains[pair.I] * c.gains[pair.J]))
	}
	return math.Sqrt(c.power(k)) / divisor
}
