package artefact

import (
	"encoding/binary"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// A Checker reads up to maxFrames of up to checkedPairs.
	maxFrames    = 256
	checkedPairs = 4
)

// Checker looks at a few of a window's own samples, for what its covariances
// cannot show. It serves one goroutine, and allocates nothing once built.
type Checker struct {
	format                  iq.Format
	sampleBytes, frameBytes int
	pairs                   []covariance.Pair
	meter                   *signature.Meter
	// checked indexes pairs.
	checked []int
	// centred says that the covariances are without their means.
	centred bool

	gathered      []byte
	first, second []complex64
	phaseNoise    [checkedPairs][maxFrames]float32
}

// NewChecker serves windows of those pairs of a stream.
func NewChecker(stream iq.Stream, pairs []covariance.Pair, removeDC bool) *Checker {
	c := &Checker{
		format: stream.Format, sampleBytes: stream.Format.SampleBytes(), frameBytes: stream.FrameBytes(), pairs: pairs, centred: removeDC,
		meter:    signature.NewMeter(stream.Channels, pairs),
		gathered: make([]byte, maxFrames*stream.Format.SampleBytes()), first: make([]complex64, maxFrames), second: make([]complex64, maxFrames),
	}
	count := min(checkedPairs, len(pairs))
	for i := range count {
		c.checked = append(c.checked, i*(len(pairs)-1)/max(1, count-1))
	}
	return c
}

// read decodes one element of every stride-th frame, until dst is full.
func (c *Checker) read(dst []complex64, frames []byte, element, stride int) {
	frames, step := frames[element*c.sampleBytes:], stride*c.frameBytes
	le, gathered := binary.LittleEndian, c.gathered
	switch c.sampleBytes {
	case 2:
		for i := range dst {
			le.PutUint16(gathered[2*i:], le.Uint16(frames[i*step:]))
		}
	case 4:
		for i := range dst {
			le.PutUint32(gathered[4*i:], le.Uint32(frames[i*step:]))
		}
	case 8:
		for i := range dst {
			le.PutUint64(gathered[8*i:], le.Uint64(frames[i*step:]))
		}
	default:
		for i := range dst {
			copy(gathered[i*c.sampleBytes:][:c.sampleBytes], frames[i*step:])
		}
	}
	c.format.Decode(dst, gathered)
}

func sum(samples []complex64) (total complex64) {
	for _, sample := range samples {
		total += sample
	}
	return total
}
