package fft

import (
	"math"
	"math/bits"
	"math/cmplx"
)

// Columns transforms each lane of a run of rows, in place.
type Columns struct {
	kernels Kernels
	length  int
	passes  [][]twiddle
}

// NewColumns plans for a length that is a power of two.
func NewColumns(kernels Kernels, length int) *Columns {
	c := &Columns{kernels: kernels, length: length}
	for span := length; span >= 4; span /= 4 {
		pass := make([]twiddle, span/4)
		for j := range pass {
			pass[j] = twiddle{root(2*j, span), root(j, span), root(3*j, span)}
		}
		c.passes = append(c.passes, pass)
	}
	return c
}

// Transform takes the unscaled forward DFT. RowOf says where each output is.
func (c *Columns) Transform(rows []Row) {
	rows = rows[:c.length]
	for _, pass := range c.passes {
		c.kernels.radix4(rows, pass)
	}
	if bits.TrailingZeros(uint(c.length))%2 == 1 {
		c.kernels.radix2(rows)
	}
}

// RowOf is the row that holds an output.
func (c *Columns) RowOf(output int) int { return reversed(output, c.length) }

// reversed mirrors the bits of an index below length.
func reversed(index, length int) int {
	return int(bits.Reverse64(uint64(index)) >> (64 - bits.TrailingZeros(uint(length))))
}

// root is exp(−j·2π·power/order).
func root(power, order int) complex64 {
	return complex64(cmplx.Rect(1, -2*math.Pi*float64(power)/float64(order)))
}
