package artefact

import (
	"encoding/binary"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

// column reads one element out of interleaved frames.
type column struct {
	format                  iq.Format
	sampleBytes, frameBytes int
	gathered                []byte
}

func newColumn(stream iq.Stream, frames int) column {
	sampleBytes := stream.Format.SampleBytes()
	return column{format: stream.Format, sampleBytes: sampleBytes, frameBytes: stream.FrameBytes(), gathered: make([]byte, frames*sampleBytes)}
}

// read decodes one element of every stride-th frame, until dst is full.
func (c *column) read(dst []complex64, frames []byte, element, stride int) {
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
