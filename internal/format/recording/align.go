package recording

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// minArrayChannels is the fewest channels that make an array.
const minArrayChannels = 3

// start is where a recording begins, by its metadata.
type start struct {
	index int64
	// time is zero when not stated.
	time time.Time
}

func (r *Recording) start() start {
	if len(r.Spans) == 0 {
		return start{index: r.firstIndex}
	}
	return start{r.firstIndex, r.Spans[0].Time}
}

func (s start) compare(other start) int {
	return cmp.Or(s.time.Compare(other.time), cmp.Compare(s.index, other.index))
}

// endsBefore reports whether the recording is over by the time that another starts.
func (r *Recording) endsBefore(next start) bool {
	ours := r.start()
	if ours.index != next.index && next.index >= ours.index+r.Frames() {
		return true
	}
	if ours.time.IsZero() || next.time.IsZero() || r.Spans[0].SampleRateHz == 0 {
		return false
	}
	// Frames that follow without a pause may have times rounded to milliseconds.
	length := r.Spans[0].Duration(r.Frames())
	return next.time.Sub(ours.time) >= length-min(time.Millisecond, length/4)
}

// byTake groups parts into takes: arrays of one size that follow each other in
// time, as from a recorder that writes a file for each channel of each frame.
// Parts that form no such sequence are one take.
func byTake(parts []*Recording) [][]*Recording {
	sorted := slices.Clone(parts)
	slices.SortStableFunc(sorted, func(a, b *Recording) int { return a.start().compare(b.start()) })
	var takes [][]*Recording
	for i, part := range sorted {
		if i == 0 || part.start().compare(sorted[i-1].start()) != 0 {
			takes = append(takes, nil)
		}
		takes[len(takes)-1] = append(takes[len(takes)-1], part)
	}
	for i, take := range takes {
		follows := i == 0 || takes[i-1][0].endsBefore(take[0].start())
		if !follows || channelsOf(take) != channelsOf(takes[0]) || channelsOf(take) < minArrayChannels {
			return [][]*Recording{parts}
		}
	}
	return takes
}

func channelsOf(parts []*Recording) (channels int) {
	for _, part := range parts {
		channels += part.Channels
	}
	return channels
}

// align makes all parts begin with the same sample. Indices count samples, and
// are followed. Times often come from the computer's clock, so a difference in
// them cannot be turned into samples, and is refused.
func align(parts []*Recording, options Options) error {
	byIndex := func(a, b *Recording) int { return cmp.Compare(a.firstIndex, b.firstIndex) }
	earliest, latest := slices.MinFunc(parts, byIndex), slices.MaxFunc(parts, byIndex)
	timesErr := checkStartTimes(parts, 0)
	if earliest.firstIndex == latest.firstIndex {
		return timesErr
	}
	options.warnf("%s starts %d samples after %s, by core:global_index or core:offset; all channels are read from there", latest.Name, latest.firstIndex-earliest.firstIndex, earliest.Name)
	for _, part := range parts {
		part.skipTo(latest.firstIndex)
		if len(part.Spans) == 0 {
			return fmt.Errorf("%s ends before %s starts, by core:global_index or core:offset; name the channels of one take at a time", part.Name, latest.Name)
		}
	}
	// Equal times only say that the writer gave all channels the same one.
	if timesErr != nil {
		return checkStartTimes(parts, time.Microsecond)
	}
	return nil
}

// skipTo drops the frames before an index of the original stream. Where that
// lies in a gap, what is left of the gap puts the part out of step.
func (r *Recording) skipTo(index int64) {
	for skip := index - r.firstIndex; skip > 0 && len(r.Spans) > 0; {
		span := &r.Spans[0]
		lost := min(skip, span.Lost)
		span.Lost -= lost
		frames := min(skip-lost, span.Frames)
		skip -= lost + frames
		if frames > 0 {
			span.advance(frames)
		}
		if span.Frames == 0 {
			r.Spans = r.Spans[1:]
		}
	}
}

// checkStartTimes allows half a sample, or the rounding of times if that is more.
func checkStartTimes(parts []*Recording, rounding time.Duration) error {
	timed := slices.DeleteFunc(slices.Clone(parts), func(part *Recording) bool { return part.start().time.IsZero() })
	if len(timed) == 0 {
		return nil
	}
	byTime := func(a, b *Recording) int { return a.start().time.Compare(b.start().time) }
	earliest, latest := slices.MinFunc(timed, byTime), slices.MaxFunc(timed, byTime)
	apart := latest.start().time.Sub(earliest.start().time)
	if apart <= max(rounding, earliest.Spans[0].Duration(1)/2) {
		return nil
	}
	return fmt.Errorf("%s starts %v after %s, by core:datetime, and channels that are out of step give wrong bearings; "+
		"name the channels of one take, give each its true core:global_index, or, if their first samples are simultaneous, give all one core:datetime", latest.Name, apart, earliest.Name)
}
