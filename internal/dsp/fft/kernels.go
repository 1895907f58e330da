// Package fft holds the arithmetic of the channel filters: Fourier transforms
// of every element of a stream, and sums over their bins.
//
// All of it works on rows of 16 independent lanes, so that one small set of
// vector kernels serves any number of elements and any size.
package fft

//go:generate go run -C ../../../tools/asmgen ./filter ../../internal/dsp/fft

import (
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Lanes is the number of complex values in a Row, and RowBytes its size.
const (
	Lanes    = 16
	RowBytes = 8 * Lanes
)

// Row is the unit of every kernel.
type Row struct{ Re, Im [Lanes]float32 }

// At returns one lane.
func (r *Row) At(lane int) complex64 { return complex(r.Re[lane], r.Im[lane]) }

// Set changes one lane.
func (r *Row) Set(lane int, z complex64) { r.Re[lane], r.Im[lane] = real(z), imag(z) }

// Weights holds a real factor for each lane.
type Weights [Lanes]float32

// twiddle holds the factors of a radix-4 butterfly's last three legs.
type twiddle [3]complex64

// route says which row a lane becomes, and which row of twiddles turns it.
type route struct{ to, twiddle uint32 }

// Kernels runs each operation on vectors, or else on its plain twin. The
// methods check the bounds that the assembly relies on.
type Kernels struct{ vector bool }

// NewKernels takes the name of an instruction set. AVX-512 runs the AVX2 code.
func NewKernels(name string) (Kernels, error) {
	set, err := isa.Choose(name)
	return Kernels{vector: err == nil && set != isa.Plain}, err
}

// Loadable reports whether a Transform reads the format.
func Loadable(format iq.Format) bool {
	return format == iq.CU8 || format == iq.CI8 || format == iq.CI16LE || format == iq.CF32LE
}

// load decodes 16 samples into each row; the next row's are stride bytes on.
func (k Kernels) load(format iq.Format, dst []Row, src []byte, stride int) {
	_ = src[(len(dst)-1)*stride+Lanes*format.SampleBytes()-1]
	switch {
	case k.vector && format == iq.CU8:
		loadCU8Vector(&dst[0], len(dst), &src[0], stride)
	case k.vector && format == iq.CI8:
		loadCI8Vector(&dst[0], len(dst), &src[0], stride)
	case k.vector && format == iq.CI16LE:
		loadCI16Vector(&dst[0], len(dst), &src[0], stride)
	case k.vector && format == iq.CF32LE:
		loadCF32Vector(&dst[0], len(dst), &src[0], stride)
	default:
		loadPlain(format, dst, src, stride)
	}
}

// radix4 is two steps of decimation in frequency, on groups of 4·len(twiddles) rows.
func (k Kernels) radix4(rows []Row, twiddles []twiddle) {
	if !k.vector {
		radix4Plain(rows, twiddles)
		return
	}
	_ = rows[4*len(twiddles)-1]
	radix4Vector(&rows[0], len(rows)/(4*len(twiddles)), len(twiddles), &twiddles[0])
}

// radix2 is the last step, on neighbouring rows.
func (k Kernels) radix2(rows []Row) {
	if !k.vector {
		radix2Plain(rows)
		return
	}
	_ = rows[1]
	radix2Vector(&rows[0], len(rows)/2)
}

// transpose reads 16 rows, stride apart and in bit-reversed order. Each lane
// of them becomes a row of dst, times a row of twiddles. The routes are
// trusted to stay within both.
func (k Kernels) transpose(dst, twiddles, src []Row, stride int, routes *[Lanes]route) {
	if !k.vector {
		transposePlain(dst, twiddles, src, stride, routes)
		return
	}
	_ = src[(Lanes-1)*stride]
	transposeVector(&dst[0], &twiddles[0], &src[0], stride, routes)
}

// weigh adds src times weights to sums.
func (k Kernels) weigh(sums, src []Row, weights []Weights) {
	if !k.vector {
		weighPlain(sums, src, weights)
		return
	}
	_, _ = src[len(sums)-1], weights[len(sums)-1]
	weighVector(&sums[0], &src[0], &weights[0], len(sums))
}

// Correlate adds x·conj(y) to sums, lane by lane.
func (k Kernels) Correlate(sums, x, y []Row) {
	if !k.vector {
		correlatePlain(sums, x, y)
		return
	}
	_, _ = x[len(sums)-1], y[len(sums)-1]
	correlateVector(&sums[0], &x[0], &y[0], len(sums))
}
