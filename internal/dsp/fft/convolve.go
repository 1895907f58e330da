package fft

import (
	"unsafe"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// columnGroup is the most samples of a line that a kernel takes at once.
	columnGroup = 8
	// OverreadBytes beyond its last line are read by a Convolution, and have no effect.
	OverreadBytes = columnGroup * complexBytes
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
	// Outputs is 4, or for cf32_le also 2.
	Outputs int
	// Taps holds a weight for each output, for each of the even number of lines in a group.
	Taps []complex64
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
	convolve := k.vector.convolve2
	if c.Outputs == 4 {
		convolve = k.vector.reading(c.Format).convolve4
	}
	convolve(&dst[0], padded*complexBytes, &src[0], c.Stride*sampleBytes, &c.Taps[0], lines, groups, c.Columns)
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
