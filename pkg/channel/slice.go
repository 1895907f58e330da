package channel

import (
	"fmt"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Cut says where the Slices of a stream end, and how far back each one reaches.
// Frames count from the start of the stream.
type Cut struct {
	stream iq.Stream
	// capacity is the most frames that a Slice holds.
	capacity int
	// end is where the Slice that begins at a frame is full.
	end func(from int64) int64
	// oldest gives, for each filter, the first frame that it still needs at a frame.
	oldest []func(from int64) int64

	workspaceBytes, partialBytes int
}

// NewCut serves a Splitter, a Bank or both, as they are now; the other is nil.
// Slices get about that many new frames, or more if the filters need that to be efficient.
func NewCut(frames int, splitter *Splitter, bank *Bank) *Cut {
	if splitter == nil {
		return bank.cut(frames)
	}
	cut, history := &Cut{stream: splitter.in.Stream, oldest: []func(int64) int64{splitter.oldest}}, splitter.historyFrames()
	if bank != nil {
		frames, history = max(frames, bank.sliceFrames()), max(history, bank.length)
		cut.oldest = append(cut.oldest, bank.oldest)
	}
	unit := splitter.unitFrames()
	length := int64(max(1, (frames+unit/2)/unit) * unit)
	cut.capacity, cut.end = history+int(length), func(from int64) int64 { return (from/length + 1) * length }
	cut.workspaceBytes, cut.partialBytes = splitter.bytes(int(length))
	if bank != nil {
		workspace, partial := bank.bytes(int(length))
		cut.workspaceBytes, cut.partialBytes = max(cut.workspaceBytes, workspace), cut.partialBytes+partial
	}
	return cut
}

// End is the frame at which the Slice that begins at another is full.
func (c *Cut) End(from int64) int64 { return c.end(from) }

// Bytes is about the memory of one Slice, one Workspace and one Partial.
func (c *Cut) Bytes() (slice, workspace, partial int) {
	frameBytes := c.stream.FrameBytes()
	if stored := storedFormat(c.stream.Format); stored != c.stream.Format {
		frameBytes += c.stream.Channels * stored.SampleBytes()
	}
	return c.capacity * frameBytes, c.workspaceBytes, c.partialBytes
}

// Slice is a stretch of a stream, behind those earlier frames that the filters
// need again. The zero value is ready for Begin.
type Slice struct {
	input iq.Stream
	// format is the input's if the kernels read that, and otherwise cf32_le.
	format     iq.Format
	frameBytes int
	// data starts at the frame first, and is silence before valid. The new
	// frames run from from up to to, and there is room for more up to end.
	data                        []byte
	first, valid, from, to, end int64
	// undecoded are the new frames as they came, if data has them in another format.
	undecoded []byte
	decoded   []complex64
}

func storedFormat(format iq.Format) iq.Format {
	if fft.Loadable(format) {
		return format
	}
	return iq.CF32LE
}

// Begin empties the Slice, for the frames from that one on. Inherit must follow before it is processed.
func (s *Slice) Begin(cut *Cut, from int64) {
	s.input, s.format = cut.stream, storedFormat(cut.stream.Format)
	s.frameBytes = s.input.Channels * s.format.SampleBytes()
	s.first, s.valid, s.from, s.to, s.end = from, from, from, from, cut.end(from)
	for _, oldest := range cut.oldest {
		s.first = min(s.first, oldest(from))
	}
	s.data = fft.Resize(s.data, cut.capacity*s.frameBytes+fft.OverreadBytes)
	s.undecoded = s.undecoded[:0]
}

// Inherit copies the earlier frames from the Slice before, which is nil at the
// start of a stream. It may be a copy that was made of this Slice before Begin.
func (s *Slice) Inherit(previous *Slice) {
	if previous != nil {
		s.valid = max(s.first, previous.valid)
		copy(s.at(s.valid), previous.at(s.valid)[:int(s.from-s.valid)*s.frameBytes])
	}
	s.silence(s.first, s.valid)
}

// at is the data from a frame on.
func (s *Slice) at(frame int64) []byte { return s.data[int(frame-s.first)*s.frameBytes:] }

func (s *Slice) silence(from, to int64) {
	frames := s.at(from)[:int(to-from)*s.frameBytes]
	clear(frames)
	if s.format == iq.CU8 {
		for i := range frames {
			frames[i] = 128
		}
	}
}

// Missing is how many more frames make the Slice full.
func (s *Slice) Missing() int { return int(s.end - s.to) }

// Append takes whole frames until the Slice is full, and returns the rest.
func (s *Slice) Append(frames []byte) (rest []byte) {
	inputBytes := s.input.FrameBytes()
	count := min(len(frames)/inputBytes, s.Missing())
	frames, rest = frames[:count*inputBytes], frames[count*inputBytes:]
	room := s.at(s.to)
	s.to += int64(count)
	if s.format == s.input.Format {
		copy(room, frames)
		return rest
	}
	s.undecoded = append(s.undecoded, frames...)
	s.decoded = fft.Resize(s.decoded, fft.Lanes*s.input.Channels)
	for len(frames) > 0 {
		count = min(len(frames)/inputBytes, fft.Lanes)
		samples := s.decoded[:count*s.input.Channels]
		s.input.Format.Decode(samples, frames)
		s.format.Encode(room, samples)
		frames, room = frames[count*inputBytes:], room[count*s.frameBytes:]
	}
	return rest
}

// Reserve is Append without a copy: it makes the Slice full, and returns the
// memory that the caller must fill with the missing frames. It does nothing and
// returns nil for a format other than cu8, ci8, ci16_le and cf32_le.
func (s *Slice) Reserve() []byte {
	if s.format != s.input.Format {
		return nil
	}
	room := s.at(s.to)[:s.Missing()*s.frameBytes]
	s.to = s.end
	return room
}

// Frames returns the new frames in the stream's own format, and the number of the first.
func (s *Slice) Frames() (first int64, frames []byte) {
	if s.format != s.input.Format {
		return s.from, s.undecoded
	}
	return s.from, s.at(s.from)[:int(s.to-s.from)*s.frameBytes]
}

// Workspace is the scratch memory of one goroutine. The zero value is ready,
// and grows to fit every Splitter and Bank that uses it.
type Workspace struct {
	transform fft.Workspace
	// inverse is an inverse transform, and picks lists those of its rows that are snapshots.
	inverse []fft.Row
	picks   []int
}

// Partial is what a Splitter and a Bank have made of one Slice. The zero value is ready.
type Partial struct {
	channels []channelPart
	segments []segment
}

// writer runs a filter on the goroutine that writes to it.
type writer struct {
	cut       *Cut
	slice     Slice
	workspace Workspace
	partial   Partial
	// running says that slice is part of a stream.
	running bool
}

func (w *writer) missing() int {
	if !w.running {
		return int(w.cut.end(0))
	}
	return w.slice.Missing()
}

// write calls process for each Slice that the frames fill.
func (w *writer) write(frames []byte, process func()) {
	checkWholeFrames(frames, w.cut.stream)
	if !w.running {
		w.slice.Begin(w.cut, 0)
		w.slice.Inherit(nil)
		w.running = true
	}
	for len(frames) > 0 {
		frames = w.slice.Append(frames)
		if w.slice.Missing() == 0 {
			process()
			previous := w.slice
			w.slice.Begin(w.cut, previous.to)
			w.slice.Inherit(&previous)
		}
	}
}

func checkWholeFrames(frames []byte, stream iq.Stream) {
	if len(frames)%stream.FrameBytes() != 0 {
		panic(fmt.Sprintf("channel: %d bytes end in a partial frame; %d channels of %s take %d bytes",
			len(frames), stream.Channels, stream.Format, stream.FrameBytes()))
	}
}
