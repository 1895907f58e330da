package iq

import (
	"math"
	"time"
)

// Stream says how to read a run of samples. A frame is one sample of every
// channel, channel 0 first. Two streams that differ never share a window.
type Stream struct {
	Format   Format
	Channels int
	// CenterHz and SampleRateHz are 0 when unknown.
	CenterHz     float64
	SampleRateHz float64
	// ClipLevel is the decoded value at which the converter saturates, such as
	// 1/16 for 12 bits stored in 16. Zero means the format's own limit.
	ClipLevel float64
}

// FrameBytes is the size of one frame.
func (s Stream) FrameBytes() int { return s.Channels * s.Format.SampleBytes() }

// Duration is how long that many frames last, or 0 when the rate is unknown.
func (s Stream) Duration(frames int64) time.Duration {
	if s.SampleRateHz <= 0 {
		return 0
	}
	return time.Duration(math.Round(float64(frames) / s.SampleRateHz * float64(time.Second)))
}

// Block is a run of whole, consecutive frames in their wire format.
type Block struct {
	Stream
	Data []byte
	// First is the input index of the first frame.
	First int64
	// Gap says that this block does not continue the one before.
	Gap bool
	// Lost counts the frames known to be lost just before this block.
	Lost int64
	// Time is when the first frame was captured; zero when unknown.
	Time time.Time
	// Received is when the last frame reached this process.
	Received time.Time
	// HeadingDeg is the compass bearing of element 0, if HasHeading.
	HeadingDeg float64
	HasHeading bool
	// Position is where the station was at the first frame.
	Position Position
	// Uncalibrated says that the channels' phases are not known. Such samples
	// can be recorded and calibrated on, but give no bearing.
	Uncalibrated bool
	// Response, if not nil, is what each channel has yet to be corrected for. It changes only at a gap.
	Response *Response
}

// Position is where a station is, and how far its heading can be trusted.
type Position struct {
	// Known says that the coordinates are set, in WGS 84.
	Known                     bool
	LatitudeDeg, LongitudeDeg float64
	SpeedMPerS                float64
	// HeadingSigmaDeg is one standard deviation of the heading.
	HeadingSigmaDeg float64
	// Stale marks coordinates that are only the last known, and HeadingUnknown
	// such a heading. Neither is fit for locating a transmitter.
	Stale, HeadingUnknown bool
}

// Frames is the number of frames in the block.
func (b *Block) Frames() int {
	if len(b.Data) == 0 {
		return 0
	}
	return len(b.Data) / b.FrameBytes()
}

// TimeOf is the capture time of the frame with that input index; zero when unknown.
func (b *Block) TimeOf(index int64) time.Time {
	if b.Time.IsZero() || (b.SampleRateHz <= 0 && index != b.First) {
		return time.Time{}
	}
	return b.Time.Add(b.Duration(index - b.First))
}
