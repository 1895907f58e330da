package channel

import (
	"github.com/ucad-dsp/ucad/internal/dsp/fft"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// history collects the frames of one transform, in a format that it can load.
type history struct {
	input, format iq.Format
	elements      int
	// inputBytes and frameBytes are the size of a frame before and after storing.
	inputBytes, frameBytes int
	data                   []byte
	// start counts the frames before data, and held those in it.
	start        int64
	held, length int
	decoded      []complex64
}

// historyBytes bounds the memory for one stored sample.
func historyBytes(format iq.Format) float64 {
	if fft.Loadable(format) {
		return float64(format.SampleBytes())
	}
	return float64(iq.CF32LE.SampleBytes())
}

func newHistory(stream iq.Stream, length int) *history {
	h := &history{input: stream.Format, format: stream.Format, elements: stream.Channels, inputBytes: stream.FrameBytes(), length: length}
	if !fft.Loadable(h.input) {
		h.format, h.decoded = iq.CF32LE, make([]complex64, fft.Lanes*h.elements)
	}
	h.frameBytes = h.elements * h.format.SampleBytes()
	h.data = make([]byte, length*h.frameBytes)
	return h
}

func (h *history) missing() int { return h.length - h.held }

// feed stores whole frames, and calls full each time that there is no room
// left. That must make room.
func (h *history) feed(frames []byte, full func()) {
	for len(frames) >= h.inputBytes {
		count, room := min(len(frames)/h.inputBytes, h.missing()), h.data[h.held*h.frameBytes:]
		if h.decoded == nil {
			copy(room, frames[:count*h.inputBytes])
		} else {
			count = min(count, len(h.decoded)/h.elements)
			samples := h.decoded[:count*h.elements]
			h.input.Decode(samples, frames)
			h.format.Encode(room, samples)
		}
		frames, h.held = frames[count*h.inputBytes:], h.held+count
		if h.missing() == 0 {
			full()
		}
	}
}

// drop forgets the oldest frames.
func (h *history) drop(count int) {
	copy(h.data, h.data[count*h.frameBytes:h.held*h.frameBytes])
	h.start, h.held = h.start+int64(count), h.held-count
}

// pad fills the room with silence.
func (h *history) pad() {
	room := h.data[h.held*h.frameBytes:]
	clear(room)
	if h.format == iq.CU8 {
		for i := range room {
			room[i] = 128
		}
	}
}

func (h *history) reset() { h.start, h.held = 0, 0 }
