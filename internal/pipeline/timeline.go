package pipeline

import (
	"math"
	"sort"
	"time"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	maxSpans = 4096
	// clockTolerance tells the rounding of a block's time from a real step in it.
	clockTolerance = time.Microsecond
	// assumedRateHz gives sample time a scale when neither the rate nor any time is known.
	assumedRateHz = 1e6
)

// Placement is where a station is, and which way it faces.
type Placement struct {
	Mount    array.Mount
	Position iq.Position
}

// sampleState is what holds for a sample besides its value.
type sampleState struct {
	Placement
	station string
	// turns says that the heading came with the samples, so a change in it is a real turn.
	turns        bool
	uncalibrated bool
}

// clock dates samples from one anchor, so that times do not depend on block sizes.
type clock struct {
	anchor  iq.Block
	elapsed time.Duration
}

func (c *clock) duration(frames int64) time.Duration {
	if c.anchor.SampleRateHz == 0 {
		return iq.Stream{SampleRateHz: assumedRateHz}.Duration(frames)
	}
	return c.anchor.Duration(frames)
}

func (c *clock) elapsedAt(sample int64) time.Duration {
	return c.elapsed + c.duration(sample-c.anchor.First)
}

// follow reports whether a block needs a new anchor, and takes it.
func (c *clock) follow(block *iq.Block) bool {
	if !block.Gap && block.Stream == c.anchor.Stream && c.anchor.TimeOf(block.First).Sub(block.Time).Abs() <= clockTolerance {
		return false
	}
	passed := max(0, c.duration(block.First-c.anchor.First))
	if c.anchor.Stream == (iq.Stream{}) {
		passed = 0
	}
	// Samples that were never counted, as during a reconnection, still took their time.
	if !block.Time.IsZero() && !c.anchor.Time.IsZero() {
		passed = max(passed, block.Time.Sub(c.anchor.Time))
	}
	c.anchor, c.elapsed = iq.Block{Stream: block.Stream, First: block.First, Time: block.Time}, c.elapsed+passed
	return true
}

// span is a run of samples with one state and one clock.
type span struct {
	first int64
	sampleState
	clock clock
}

// timeline remembers the state of recent samples. Filters hold windows back, and
// a record must not take the state of the moment at which it comes out.
type timeline struct {
	// spans are in the order of their samples.
	spans []span
	clock clock
}

// note reports whether the block begins a new span.
func (t *timeline) note(block *iq.Block, state sampleState) bool {
	stepped := t.clock.follow(block)
	if count := len(t.spans); count > 0 && block.First < t.spans[count-1].first {
		t.spans = t.spans[:0]
	} else if count > 0 && !stepped && state == t.spans[count-1].sampleState {
		return false
	}
	if len(t.spans) == maxSpans {
		t.thin()
	}
	t.spans = append(t.spans, span{first: block.First, sampleState: state, clock: t.clock})
	return true
}

// thin halves the resolution of the older half, which only very long windows reach.
func (t *timeline) thin() {
	for i := range maxSpans / 4 {
		t.spans[i] = t.spans[2*i]
	}
	t.spans = append(t.spans[:maxSpans/4], t.spans[maxSpans/2:]...)
}

func (t *timeline) indexOf(sample int64) int {
	if last := len(t.spans) - 1; sample >= t.spans[last].first {
		return last
	}
	return max(0, sort.Search(len(t.spans), func(i int) bool { return t.spans[i].first > sample })-1)
}

// stamp gives a record the times of its first sample and the placement of its middle one.
// It reports whether any of its samples is uncalibrated.
func (t *timeline) stamp(r *report.Record) (uncalibrated bool) {
	window := t.spans[t.indexOf(r.Sample) : t.indexOf(r.Sample+max(0, r.Samples-1))+1]
	clock := &window[0].clock
	r.Time, r.Elapsed, r.Duration = clock.anchor.TimeOf(r.Sample), clock.elapsedAt(r.Sample), clock.duration(r.Samples)
	r.Tuned = report.Band{CenterHz: clock.anchor.CenterHz, WidthHz: clock.anchor.SampleRateHz}

	middle := &t.spans[t.indexOf(r.Sample+r.Samples/2)]
	r.Station, r.Mount, r.Position = middle.station, middle.Mount, middle.Position
	var turnedDeg2 float64
	for i := range window {
		part := &window[i]
		uncalibrated = uncalibrated || part.uncalibrated
		r.Position.HeadingUnknown = r.Position.HeadingUnknown || part.Position.HeadingUnknown
		if part.turns && part != middle {
			end := r.Sample + r.Samples
			if i+1 < len(window) {
				end = window[i+1].first
			}
			turnedDeg := array.DifferenceDeg(part.Mount.HeadingDeg, r.Mount.HeadingDeg)
			turnedDeg2 += turnedDeg * turnedDeg * float64(end-max(part.first, r.Sample)) / float64(r.Samples)
		}
	}
	if turnedDeg2 > 0 {
		r.Position.HeadingSigmaDeg = math.Hypot(r.Position.HeadingSigmaDeg, math.Sqrt(turnedDeg2))
	}
	return uncalibrated
}
