// Package equalize makes a receiver's channels coherent sample by sample, for
// the users that cannot apply an iq.Response to channels or bins.
package equalize

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// runFrames are filtered at a time, which keeps the work in the first-level cache.
	runFrames = 1024
	// clipLevel is the converter's limit, less what interpolation takes from a clipped peak.
	clipLevel = 0.98

	rawBytes    = 2 // cu8
	sampleBytes = 8 // cf32_le
)

// Equalizer turns successive cu8 blocks that carry a Response into coherent
// cf32_le blocks. The 16 frames on either side of a gap only serve their
// neighbours. One goroutine uses it.
type Equalizer struct {
	vector bool
	levels [256]float32

	stream   iq.Stream
	response *iq.Response
	filters  []filter
	// held are the frames that the next output needs; next is the input index after them.
	held []byte
	next int64
	// gap and lost wait for a block that has frames.
	gap  bool
	lost int64

	input    [2 * (runFrames + 2*reach)]float32
	filtered [2 * runFrames]float32
	output   iq.Block
}

// New returns an equalizer that filters with an instruction set.
func New(set isa.Set) *Equalizer {
	e := &Equalizer{vector: set != isa.Plain}
	for i := range e.levels {
		e.levels[i] = (float32(i) - 127.5) / 128
	}
	return e
}

// Apply returns a block without a Response as it is. For another it returns the
// coherent one, which may be empty and lasts until the next call.
func (e *Equalizer) Apply(block *iq.Block) *iq.Block {
	if block.Response == nil {
		return block
	}
	e.Into(&e.output, block)
	return &e.output
}

// Into overwrites dst with the coherent block, in dst's own memory if that has
// room for as many frames as src. It panics unless src is cu8 with a Response.
func (e *Equalizer) Into(dst, src *iq.Block) {
	e.admit(src)
	frameBytes := src.FrameBytes()
	first := e.next - int64(len(e.held)/frameBytes) + reach
	frames := max(0, len(e.held)/frameBytes-2*reach)
	size := frames * src.Channels * sampleBytes
	data := slices.Grow(dst.Data[:0], size)[:size]
	for done := 0; done < frames; done += runFrames {
		for channel := range e.filters {
			e.filterRun(data[(done*src.Channels+channel)*sampleBytes:], e.held[done*frameBytes+channel*rawBytes:], min(runFrames, frames-done), &e.filters[channel])
		}
	}
	e.held = e.held[:copy(e.held, e.held[frames*frameBytes:])]

	*dst = *src
	dst.Format, dst.ClipLevel, dst.Response, dst.Data = iq.CF32LE, clipLevel, nil, data
	dst.First, dst.Time, dst.Gap, dst.Lost = first, src.TimeOf(first), e.gap, 0
	if frames > 0 {
		dst.Lost, e.gap, e.lost = e.lost, false, 0
	}
}

// admit adds a block to the frames that are held.
func (e *Equalizer) admit(block *iq.Block) {
	if block.Format != iq.CU8 || block.Response == nil || len(block.Response.Gains) != block.Channels {
		panic(fmt.Sprintf("equalize: got %d channels of %s, and need cu8 with a response for each channel", block.Channels, block.Format))
	}
	if block.Response != e.response {
		e.response, e.filters = block.Response, e.filters[:0]
		for channel, gain := range e.response.Gains {
			e.filters = append(e.filters, newFilter(e.response.DelaySamples[channel], gain))
		}
	}
	if block.Gap || block.First != e.next || block.Stream != e.stream {
		e.gap = block.Gap || len(e.held) > 0
		e.held = e.held[:0]
	}
	e.held = append(e.held, block.Data...)
	e.stream, e.next, e.lost = block.Stream, block.First+int64(block.Frames()), e.lost+block.Lost
}

// filterRun corrects up to runFrames of one channel. Both slices start at that channel's first sample.
func (e *Equalizer) filterRun(dst, src []byte, frames int, f *filter) {
	channels := len(e.filters)
	input := e.input[:2*(frames+2*reach)]
	for i, at := 0, 0; i < len(input)-1; i, at = i+2, at+channels*rawBytes {
		both := binary.LittleEndian.Uint16(src[at:])
		input[i], input[i+1] = e.levels[byte(both)], e.levels[both>>8]
	}
	floats := (2*frames + vectorFloats - 1) / vectorFloats * vectorFloats
	if e.vector {
		filterVector(&e.filtered[0], &e.input[2*f.skip], floats, &f.taps[0], tapCount)
	} else {
		filterPlain(e.filtered[:floats], e.input[2*f.skip:], &f.taps)
	}
	gainRe, gainIm := real(f.gain), imag(f.gain)
	filtered := e.filtered[:2*frames]
	for i, at := 0, 0; i < len(filtered)-1; i, at = i+2, at+channels*sampleBytes {
		re, im := filtered[i], filtered[i+1]
		both := uint64(math.Float32bits(re*gainRe-im*gainIm)) | uint64(math.Float32bits(re*gainIm+im*gainRe))<<32
		binary.LittleEndian.PutUint64(dst[at:at+sampleBytes], both)
	}
}
