package framing

import (
	"io"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Splitter cuts a byte stream at frame boundaries. The zero value is at one.
type Splitter struct{ partial []byte }

// Read extends block.Data by one or more whole frames of block.Stream, and keeps
// the start of an unfinished frame for the next call, also after an error.
func (s *Splitter) Read(reader io.Reader, block *iq.Block) error {
	frameBytes := block.FrameBytes()
	room := block.Data[:cap(block.Data)/frameBytes*frameBytes]
	if len(room) == 0 {
		return io.ErrShortBuffer
	}
	filled := copy(room, s.partial)
	var err error
	for filled < frameBytes && err == nil {
		var n int
		n, err = reader.Read(room[filled:])
		filled += n
	}
	whole := filled - filled%frameBytes
	s.partial = append(s.partial[:0], room[whole:filled]...)
	block.Data = room[:whole]
	if whole > 0 {
		return nil // A reader that has failed fails again.
	}
	return err
}

// Pending is how many bytes of an unfinished frame it holds.
func (s *Splitter) Pending() int { return len(s.partial) }

// Reset drops an unfinished frame, for a stream that starts afresh.
func (s *Splitter) Reset() { s.partial = s.partial[:0] }
