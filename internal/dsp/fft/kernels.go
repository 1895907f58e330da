// Package fft holds the arithmetic of the channel filters: Fourier transforms
// of every element of a stream, sums over their bins, and decimating convolution.
//
// The transforms work on rows of 16 independent lanes, so that one small set of
// vector kernels serves any number of elements and any size.
package fft

//go:generate go run -C ../../../tools/asmgen ./filter ../../internal/dsp

import (
	"math/bits"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Lanes is the number of complex values in a Row, and RowBytes its size.
const (
	Lanes    = 16
	RowBytes = 8 * Lanes
)

// Row is the unit of the transforms.
type Row struct{ Re, Im [Lanes]float32 }

// At returns one lane.
func (r *Row) At(lane int) complex64 { return complex(r.Re[lane], r.Im[lane]) }

// Set changes one lane.
func (r *Row) Set(lane int, z complex64) { r.Re[lane], r.Im[lane] = real(z), imag(z) }

// weights holds a real factor for each lane, for each stretch of a window.
type weights [Stretches][Lanes]float32

// route says which row a lane becomes, and which row of twiddles turns it.
type route struct{ to, twiddle uint32 }

// The signatures of the assembly. Every count is at least 1.
type (
	loadFunc     func(dst *float32, count int, src *byte, stride int)
	foldFunc     func(dst *float32, count int, src *byte, stride int, weights *float32, apart int)
	convolveFunc func(dst *complex64, dstStride int, src *byte, srcStride int, taps *complex64, lines, groups, columns int)
	packedFunc   func(dst *complex64, src *byte, groups, groupBytes, vectorBytes, vectors int, taps *int16, orders *int32, lines int, scale *float32)
	radixFunc    func(rows *float32, groups, span int, twiddles *complex64)
	rowsFunc     func(sums, x, y *float32, count int)
)

// wireKernels are those that read one format.
type wireKernels struct {
	load      loadFunc
	fold      foldFunc
	convolve4 convolveFunc
	// loadRadix8 is load and a first pass at once, wherever there is a radix8.
	loadRadix8 func(dst *float32, span int, src *byte, stride int, twiddles *complex64, ahead int)
	// packed is nil but for bytes on x86.
	packed packedFunc
}

// vectorKernels are the assembly for one instruction set.
type vectorKernels struct {
	// floatLanes is the number of float32 in a vector.
	floatLanes           int
	cu8, ci8, ci16, cf32 wireKernels
	convolve1, convolve2 convolveFunc
	// radix8 is nil but on x86, and radix16, which is a last pass, but on AVX-512.
	radix16                func(rows *float32, groups int)
	radix4, radix8         radixFunc
	pick                   func(dst, src, gains *float32, picks *uint32)
	accumulate             func(sums, src *float32, terms *uint32, count int)
	interleave             func(dst *byte, stride int, src *float32, rows *int, count, columns int)
	radix2                 func(rows *float32, pairs int)
	transpose              func(dst, twiddles, src *float32, stride int, routes *uint32)
	correlate, powers, add rowsFunc
}

func (v *vectorKernels) reading(format iq.Format) *wireKernels {
	switch format {
	case iq.CU8:
		return &v.cu8
	case iq.CI8:
		return &v.ci8
	case iq.CI16LE:
		return &v.ci16
	}
	return &v.cf32
}

// Kernels runs each operation on vectors, or else on its plain twin. The
// methods check the bounds that the assembly relies on.
type Kernels struct{ vector *vectorKernels }

// NewKernels takes the name of an instruction set.
func NewKernels(name string) (Kernels, error) {
	set, err := isa.Choose(name)
	return Kernels{vector: compiled(set)}, err
}

// FloatLanes is the number of float32 that one instruction takes.
func (k Kernels) FloatLanes() int {
	if k.vector == nil {
		return 1
	}
	return k.vector.floatLanes
}

// Loadable reports whether the kernels read the format.
func Loadable(format iq.Format) bool {
	return format == iq.CU8 || format == iq.CI8 || format == iq.CI16LE || format == iq.CF32LE
}

func start(rows []Row) *float32 { return &rows[0].Re[0] }

// load decodes 16 samples into each row; the next row's are stride bytes on.
func (k Kernels) load(format iq.Format, dst []Row, src []byte, stride int) {
	if k.vector == nil {
		loadPlain(format, dst, src, stride)
		return
	}
	_ = src[(len(dst)-1)*stride+Lanes*format.SampleBytes()-1]
	k.vector.reading(format).load(start(dst), len(dst), &src[0], stride)
}

// fold is the weighted sum of Stretches loads, which start that many bytes apart.
func (k Kernels) fold(format iq.Format, dst []Row, src []byte, stride int, window []weights, apart int) {
	if k.vector == nil {
		foldPlain(format, dst, src, stride, window, apart)
		return
	}
	_, _ = src[(Stretches-1)*apart+(len(dst)-1)*stride+Lanes*format.SampleBytes()-1], window[len(dst)-1]
	k.vector.reading(format).fold(start(dst), len(dst), &src[0], stride, &window[0][0][0], apart)
}

// butterflies is a pass of decimation in frequency, on groups of radix·span rows.
func (k Kernels) butterflies(rows []Row, p *pass) {
	if k.vector == nil {
		radix4Plain(rows, p.twiddles)
		return
	}
	kernel := k.vector.radix4
	if p.radix == 8 {
		kernel = k.vector.radix8
	}
	_ = rows[p.radix*p.span-1]
	kernel(start(rows), len(rows)>>bits.TrailingZeros(uint(p.radix*p.span)), p.span, &p.twiddles[0])
}

// radix2 is the last step, on neighbouring rows.
func (k Kernels) radix2(rows []Row) {
	if k.vector == nil {
		radix2Plain(rows)
		return
	}
	_ = rows[1]
	k.vector.radix2(start(rows), len(rows)/2)
}

// transpose reads 16 rows, stride apart and in bit-reversed order. Each lane
// of them becomes a row of dst, times a row of twiddles. The routes are
// trusted to stay within both.
func (k Kernels) transpose(dst, twiddles, src []Row, stride int, routes *[Lanes]route) {
	if k.vector == nil {
		transposePlain(dst, twiddles, src, stride, routes)
		return
	}
	_ = src[(Lanes-1)*stride]
	k.vector.transpose(start(dst), start(twiddles), start(src), stride, &routes[0].to)
}

// accumulate adds a term to each of the sums. Their rows are trusted to stay within src.
func (k Kernels) accumulate(sums, src []Row, terms []term) {
	if k.vector == nil {
		accumulatePlain(sums, src, terms)
		return
	}
	k.vector.accumulate(start(sums[:len(terms)]), start(src), &terms[0].row, len(terms))
}

// Correlate adds x·conj(y) to sums, lane by lane.
func (k Kernels) Correlate(sums, x, y []Row) {
	if k.vector == nil {
		correlatePlain(sums, x, y)
		return
	}
	k.vector.correlate.run(sums, x, y)
}

// Powers adds |x|² to the real parts of sums, and |y|² to their imaginary parts.
func (k Kernels) Powers(sums, x, y []Row) {
	if k.vector == nil {
		powersPlain(sums, x, y)
		return
	}
	k.vector.powers.run(sums, x, y)
}

// Add sets sums to x + y.
func (k Kernels) Add(sums, x, y []Row) {
	if k.vector == nil {
		addPlain(sums, x, y)
		return
	}
	k.vector.add.run(sums, x, y)
}

func (f rowsFunc) run(sums, x, y []Row) {
	_, _ = x[len(sums)-1], y[len(sums)-1]
	f(start(sums), start(x), start(y), len(sums))
}
