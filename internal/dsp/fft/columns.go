package fft

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Columns transforms each lane of a run of rows, in place.
type Columns struct {
	kernels Kernels
	length  int
	passes  []pass
	// rest is the length that the passes leave: 1, 2 or 16.
	rest int
}

// pass has span butterflies in each group, with a twiddle for every leg but the first.
type pass struct {
	radix, span int
	twiddles    []complex64
}

// NewColumns plans for a length that is a power of two.
func NewColumns(kernels Kernels, length int) *Columns {
	c := &Columns{kernels: kernels, length: length}
	hasRadix8 := kernels.vector != nil && kernels.vector.radix8 != nil
	hasRadix16 := kernels.vector != nil && kernels.vector.radix16 != nil
	for length >= 4 && (!hasRadix16 || length != 16) {
		p := pass{radix: 4}
		if hasRadix8 && length != 4 && length != 16 {
			p.radix = 8
		}
		p.span = length / p.radix
		for j := range p.span {
			for leg := 1; leg < p.radix; leg++ {
				p.twiddles = append(p.twiddles, root(j*reversed(leg, p.radix), length))
			}
		}
		c.passes, length = append(c.passes, p), p.span
	}
	c.rest = length
	return c
}

// Transform takes the unscaled forward DFT of each run of that length in rows.
// RowOf says where each output is.
func (c *Columns) Transform(rows []Row) { c.finish(rows, 0) }

// loadAndTransform fills one run of rows as Kernels.load does, and transforms it.
// It may prefetch the samples that lie ahead of each row's by that many bytes.
func (c *Columns) loadAndTransform(format iq.Format, rows []Row, src []byte, stride, ahead int) {
	if len(c.passes) == 0 || c.passes[0].radix != 8 {
		c.kernels.load(format, rows, src, stride)
		c.finish(rows, 0)
		return
	}
	first := &c.passes[0]
	_, _ = rows[c.length-1], src[(c.length-1)*stride+Lanes*format.SampleBytes()-1]
	c.kernels.vector.reading(format).loadRadix8(start(rows), first.span, &src[0], stride, &first.twiddles[0], ahead)
	c.finish(rows, 1)
}

// finish runs the passes from that one on.
func (c *Columns) finish(rows []Row, firstPass int) {
	for i := firstPass; i < len(c.passes); i++ {
		// Once the groups have parted, each is finished while it is in cache.
		if run := max(maxRunRows, c.passes[i].radix*c.passes[i].span); run < len(rows) {
			for part := range slices.Chunk(rows, run) {
				c.finish(part, i)
			}
			return
		}
		c.kernels.butterflies(rows, &c.passes[i])
	}
	switch c.rest {
	case 2:
		c.kernels.radix2(rows)
	case 16:
		c.kernels.vector.radix16(start(rows[:16]), len(rows)/16)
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
