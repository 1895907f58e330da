package fft

import (
	"math"
	"math/cmplx"
	"unsafe"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// columnGroup is the most samples of a line that a kernel takes at once.
	columnGroup = 8
	// OverreadBytes beyond the last frame are read by a Convolution or a Pruned, and have no effect.
	OverreadBytes = Lanes * complexBytes
	complexBytes  = 8
)

// Convolution filters the columns of interleaved samples, which are the
// elements if the lines are frames. Each group of lines is weighted and added
// to a few consecutive lines of output; the next group starts one output on.
type Convolution struct {
	// Format must be Loadable.
	Format  iq.Format
	Columns int
	// Stride is the distance between lines of input, in samples.
	Stride int
	// Outputs is 4, or for cf32_le also 1 or 2.
	Outputs int
	// Taps holds a weight for each output, for each line of a group.
	// The number of lines is even, and for one output a multiple of 4.
	Taps []complex64

	packed *packedTaps
}

// PaddedColumns is the length of a line of output. The padding holds rubbish.
func PaddedColumns(columns int) int { return (columns + columnGroup - 1) / columnGroup * columnGroup }

// Bytes is the memory of samples, as Convolve reads them for the format cf32_le.
func Bytes(samples []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(samples))), len(samples)*complexBytes)
}

// Convolve adds that many groups of src to groups+Outputs−1 lines of dst.
func (k Kernels) Convolve(c *Convolution, dst []complex64, src []byte, groups int) {
	if k.vector == nil {
		convolvePlain(c, dst, src, groups)
		return
	}
	lines, padded, sampleBytes := len(c.Taps)/c.Outputs, PaddedColumns(c.Columns), c.Format.SampleBytes()
	_, _ = dst[(groups+c.Outputs-1)*padded-1], src[((groups*lines-1)*c.Stride+padded)*sampleBytes-1]
	wire := k.vector.reading(c.Format)
	if p := c.packed; p != nil {
		lineBytes := c.Stride * sampleBytes
		_ = src[(groups*lines-1)*lineBytes+k.vector.floatLanes*sampleBytes-1]
		wire.packed(&dst[0], &src[0], groups, lines*lineBytes, len(p.orders)*lineBytes, p.vectors, &p.taps[0][0], &p.orders[0][0], len(p.orders), &p.scale)
		return
	}
	convolve := wire.convolve4
	switch c.Outputs {
	case 1:
		convolve = k.vector.convolve1
	case 2:
		convolve = k.vector.convolve2
	}
	convolve(&dst[0], padded*complexBytes, &src[0], c.Stride*sampleBytes, &c.Taps[0], lines, groups, c.Columns)
}

// packedTaps are 16-bit taps for vectors that hold several lines of bytes.
type packedTaps struct {
	// taps has the factors of I and Q: by vector, then real and imaginary part of each output, then lane.
	taps    [][2]int16
	vectors int
	// orders has, for each line of a vector, the lanes of the two sums that make a line of output.
	orders [][Lanes]int32
	scale  float32
}

// Packs reports whether Pack speeds up that many columns of a format.
func (k Kernels) Packs(format iq.Format, columns int) bool {
	return k.vector != nil && k.vector.reading(format).packed != nil && columns <= columnGroup
}

// Pack readies a Convolution of whole frames with 4 outputs for integer arithmetic,
// where that is faster. It rounds the taps to 2^−16 of the largest, of which there may be 256 in all.
func (k Kernels) Pack(c *Convolution) {
	if !k.Packs(c.Format, c.Columns) {
		return
	}
	var largest float64
	for _, tap := range c.Taps {
		largest = max(largest, cmplx.Abs(complex128(tap)))
	}
	lines := len(c.Taps) / c.Outputs
	lanes := k.vector.floatLanes
	perVector := min(lines, lanes/c.Columns)
	p := &packedTaps{vectors: (lines + perVector - 1) / perVector, orders: make([][Lanes]int32, perVector)}
	p.taps = make([][2]int16, p.vectors*2*c.Outputs*lanes)
	p.scale = float32(largest / math.MaxInt16 / 128)
	if c.Format == iq.CU8 {
		p.scale /= 2 // The kernel doubles the samples to centre them.
	}
	round := func(part float32) int16 { return int16(math.Round(float64(part) / largest * math.MaxInt16)) }
	for i, tap := range c.Taps {
		line, output, re, im := i/c.Outputs, i%c.Outputs, round(real(tap)), round(imag(tap))
		for column := range c.Columns {
			lane := line%perVector*c.Columns + column
			forOutput := p.taps[(line/perVector*c.Outputs+output)*2*lanes:]
			forOutput[lane], forOutput[lanes+lane] = [2]int16{re, -im}, [2]int16{im, re}
			p.orders[line%perVector][2*column], p.orders[line%perVector][2*column+1] = int32(lane), int32(Lanes+lane)
		}
	}
	c.packed = p
}

func convolvePlain(c *Convolution, dst []complex64, src []byte, groups int) {
	lines, padded, sampleBytes := len(c.Taps)/c.Outputs, PaddedColumns(c.Columns), c.Format.SampleBytes()
	var decoded [Lanes]complex64
	for line := range groups * lines {
		for first := 0; first < c.Columns; first += len(decoded) {
			samples := decoded[:min(len(decoded), c.Columns-first)]
			c.Format.Decode(samples, src[(line*c.Stride+first)*sampleBytes:])
			for output, tap := range c.Taps[line%lines*c.Outputs:][:c.Outputs] {
				sums := dst[(line/lines+output)*padded+first:][:len(samples)]
				for n, sample := range samples {
					sums[n] += Times(sample, tap)
				}
			}
		}
	}
}
