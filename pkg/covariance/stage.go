package covariance

import (
	"unsafe"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/covariance/internal/kernel"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	decodedBytes = 8
	sumBytes     = 8
	// chunkBytes of input are worked on at a time, to stay in the first-level cache.
	chunkBytes = 16 << 10
	// minChunkRows keeps the cost of storing sums small beside that of making them.
	minChunkRows = 32
)

// stage decodes a chunk at a time, for all that no kernel reads directly.
// To remove DC it subtracts a reference close to the mean, because float32 products
// taken on top of a strong offset would lose the signal to rounding.
type stage struct {
	format   iq.Format
	channels int
	// samples has spare capacity for the lanes of a tile that overhang the last frame.
	samples []complex64
	// wire and decoded are the kernels for the format and for cf32_le; either may be nil.
	wire, decoded *kernel.Vector
}

func newStage(set isa.Set, config Config, framesPerRow int) *stage {
	rowSamples := framesPerRow * config.Channels
	samples := max(minChunkRows, chunkBytes/decodedBytes/rowSamples) * rowSamples
	s := &stage{
		format: config.Format, channels: config.Channels,
		wire: kernel.For(set, config.Format), decoded: kernel.For(set, iq.CF32LE),
	}
	overhang := 0
	if s.decoded != nil {
		overhang = config.Channels + s.decoded.Lanes
	}
	s.samples = make([]complex64, samples, samples+overhang)
	return s
}

// bytes is the whole buffer as cf32_le, which it is wherever there are vector kernels.
func (s *stage) bytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&s.samples[0])), cap(s.samples)*decodedBytes)
}

// next decodes the first chunk of frames, and returns the rest. The reference
// is nil, or one frame repeated kernel.CentreLanes times.
func (s *stage) next(frames []byte, reference []complex64) (samples []complex64, rest []byte) {
	size := s.format.SampleBytes()
	samples = s.samples[:min(len(s.samples), len(frames)/size)]
	rest = frames[len(samples)*size:]
	vectored := len(samples) / kernel.CentreLanes * kernel.CentreLanes
	switch {
	case reference == nil:
		s.format.Decode(samples, frames)
		return samples, rest
	case s.decoded == nil || vectored == 0:
		s.format.Decode(samples, frames)
		kernel.PlainCentre(samples, reference)
		return samples, rest
	case s.wire == nil:
		s.format.Decode(samples[:vectored], frames)
		s.decoded.Centre(samples[:vectored], &s.bytes()[0], reference)
	default:
		s.wire.Centre(samples[:vectored], &frames[0], reference)
	}
	s.format.Decode(samples[vectored:], frames[vectored*size:])
	kernel.PlainCentre(samples[vectored:], reference[vectored%s.channels:])
	return samples, rest
}

// repeat fills a reference with copies of a frame.
func repeat(reference, frame []complex64) {
	for offset := 0; offset < len(reference); offset += len(frame) {
		copy(reference[offset:], frame)
	}
}

// centreNear makes the reference the median of the first, middle and last
// frames, which one impulse cannot pull away from the mean.
func (s *stage) centreNear(reference []complex64, frames []byte) {
	frameBytes := s.channels * s.format.SampleBytes()
	first, middle, last := s.samples[:s.channels], s.samples[s.channels:][:s.channels], s.samples[2*s.channels:][:s.channels]
	s.format.Decode(first, frames)
	s.format.Decode(middle, frames[len(frames)/frameBytes/2*frameBytes:])
	s.format.Decode(last, frames[len(frames)-frameBytes:])
	median := func(a, b, c float32) float32 { return max(min(a, b), min(max(a, b), c)) }
	for n, x := range first {
		first[n] = complex(median(real(x), real(middle[n]), real(last[n])), median(imag(x), imag(middle[n]), imag(last[n])))
	}
	repeat(reference, first)
}
