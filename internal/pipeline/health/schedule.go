package health

import (
	"iter"
	"math"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// A probe is probeSamples over all elements, but at least minProbeFrames.
	probeSamples   = 16384
	minProbeFrames = 256
	probesPerS     = 10
	// unknownRatePeriod is the distance between probes, in probe lengths, without a sample rate.
	unknownRatePeriod = 256
)

// Schedule says which frames of a stream are probed. A copy goes on from the same place.
type Schedule struct {
	frameBytes                int
	probeFrames, periodFrames int
	// position counts frames since the current probe began.
	position int
}

// NewSchedule starts with a probe.
func NewSchedule(stream iq.Stream) *Schedule {
	s := &Schedule{frameBytes: stream.FrameBytes(), probeFrames: max(minProbeFrames, probeSamples/stream.Channels)}
	s.periodFrames = unknownRatePeriod * s.probeFrames
	if stream.SampleRateHz > 0 {
		periodFrames := int(min(stream.SampleRateHz/probesPerS, math.MaxInt32))
		s.probeFrames = max(minProbeFrames, min(s.probeFrames, periodFrames))
		s.periodFrames = max(s.probeFrames, periodFrames)
	}
	return s
}

// Skip passes over that many frames.
func (s *Schedule) Skip(frames int) { s.position = (s.position + frames) % s.periodFrames }

// Probes passes over the next frames, and yields those that belong to probes.
func (s *Schedule) Probes(frames []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for len(frames) > 0 {
			probing := s.position < s.probeFrames
			end := s.periodFrames
			if probing {
				end = s.probeFrames
			}
			size := min(len(frames), (end-s.position)*s.frameBytes)
			s.Skip(size / s.frameBytes)
			if probing && !yield(frames[:size]) {
				return
			}
			frames = frames[size:]
		}
	}
}
