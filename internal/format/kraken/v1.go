// Package kraken parses what Heimdall, the KrakenSDR's acquisition server, sends and records.
package kraken

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// V1HeaderBytes precede the payload of every version 1 frame.
	V1HeaderBytes = 1024
	// V1Sync begins the header.
	V1Sync = "\x5A\xB9\xF7\x2B"
	// MaxPayloadBytes is six times a stock KrakenSDR's frame.
	MaxPayloadBytes = 256 << 20
	// MaxChannels is what a version 1 header has room for.
	MaxChannels = 32
	// TailBytes is how much of a channel's end Padded looks at.
	TailBytes = 128

	v1Version = 7
)

// Header describes the payload that follows: all of channel 0, then channel 1, and so on.
type Header struct {
	iq.Stream
	Frames int
	// Unfit says why the payload must give no bearing; it is empty when it may.
	Unfit string
	// GainsDB has an entry for each channel; negative is automatic.
	GainsDB [MaxChannels]float64
	// Index counts version 1 frames of every type, and version 2 retunes.
	Index uint32
	// Time is when the first sample was taken; version 2 does not say.
	Time time.Time
	// Clipped has bit m set when channel m overloaded its converter.
	Clipped uint32
}

// PayloadBytes is the size of the samples.
func (h *Header) PayloadBytes() int { return h.Frames * h.FrameBytes() }

// setSize checks a claimed size before anything is allocated for it.
func (h *Header) setSize(channels, frames uint32) error {
	if channels < 1 || channels > MaxChannels {
		return fmt.Errorf("a header claims %d channels, outside 1 to %d", channels, MaxChannels)
	}
	h.Channels = int(channels)
	if int64(frames)*int64(h.FrameBytes()) > MaxPayloadBytes {
		return fmt.Errorf("a header claims %d samples on %d channels, beyond the limit of %d MiB a frame", frames, channels, MaxPayloadBytes>>20)
	}
	h.Frames = int(frames)
	return nil
}

// ParseV1 reads V1HeaderBytes of a version 1 header.
func ParseV1(raw []byte) (Header, error) {
	u32 := func(at int) uint32 { return binary.LittleEndian.Uint32(raw[at:]) }
	u64 := func(at int) uint64 { return binary.LittleEndian.Uint64(raw[at:]) }
	if len(raw) < V1HeaderBytes || !bytes.HasPrefix(raw, []byte(V1Sync)) {
		return Header{}, errors.New("no Heimdall v1 sync word where a frame should begin")
	}
	if version := u32(1020); version != v1Version {
		return Header{}, fmt.Errorf("a header has version %d, and ucad reads version %d", version, v1Version)
	}
	h := Header{Index: u32(84), Clipped: u32(104)}
	h.CenterHz, h.SampleRateHz = float64(u64(40)), float64(u64(56))
	bits, frames := u32(100), u32(64)
	switch {
	case bits == 8:
		h.Format = iq.CU8
	case bits == 32 || frames == 0:
		h.Format = iq.CF32LE
	default:
		return Header{}, fmt.Errorf("a header claims samples of %d bits instead of 8 or 32", bits)
	}
	if err := h.setSize(u32(28), frames); err != nil {
		return Header{}, err
	}
	for m := range h.Channels {
		h.GainsDB[m] = float64(u32(108+4*m)) / 10
	}
	const year9999Ms = 253_370_764_800_000
	if endMs := u64(72); endMs > 0 && endMs < year9999Ms {
		h.Time = time.UnixMilli(int64(endMs)).UTC().Add(-h.Duration(int64(h.Frames)))
	}
	const dataFrame, calibrationFrame = 0, 3
	switch kind := u32(4); {
	case kind == calibrationFrame || u32(248) != 0:
		h.Unfit = noiseSourceOn
	case kind != dataFrame || h.Frames == 0:
		h.Unfit = "Heimdall is changing its settings"
	case u32(236) != 1:
		h.Unfit = "Heimdall has not aligned its channels in time"
	case u32(240) != 1:
		h.Unfit = phasesUnaligned
	default:
		if h.CenterHz == 0 || h.SampleRateHz == 0 || max(h.CenterHz, h.SampleRateHz) > 1e12 {
			return Header{}, fmt.Errorf("a header claims %g samples a second at %g Hz", h.SampleRateHz, h.CenterHz)
		}
	}
	return h, nil
}

const (
	noiseSourceOn   = "Heimdall's noise source is on"
	phasesUnaligned = "Heimdall has not aligned the phases of its channels"
)

// Missed is how many version 1 frames were dropped between two indices. A
// counter that stands still or restarts is a gap of unknown size.
func Missed(previous, next uint32) (frames int64, gap bool) {
	const plausible = 1 << 20
	skipped := next - previous - 1
	if skipped >= plausible {
		return 0, true
	}
	return int64(skipped), skipped > 0
}

// Intact reports whether a version 1 payload holds only samples. The protocol
// has no checksum, but samples stay near 1, which stray bytes read as floats do not.
func (h *Header) Intact(payload []byte) bool {
	if h.Format == iq.CF32LE {
		const magnitude, limit = 0x7FFFFFFF, 0x47800000 // 65536 as a float32
		for rest := payload; len(rest) >= 4; rest = rest[4:] {
			if bits := binary.LittleEndian.Uint32(rest); bits&magnitude > limit || string(rest[:4]) == V1Sync {
				return false
			}
		}
	}
	channelBytes := len(payload) / h.Channels
	return channelBytes < TailBytes || !Padded(payload[channelBytes-TailBytes:channelBytes], payload[len(payload)-TailBytes:])
}

// Padded reports whether the last channel ends in filler while the first ends in a signal.
func Padded(firstTail, lastTail []byte) bool {
	constant := func(tail []byte) bool { return bytes.Equal(tail[8:], tail[:len(tail)-8]) }
	return constant(lastTail) && !constant(firstTail)
}
