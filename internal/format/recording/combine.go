package recording

import (
	"cmp"
	"fmt"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/sigmf"
	"github.com/ucad-dsp/ucad/internal/format/units"
)

// combine makes one recording of several, and works out its geometry.
func combine(parts []*Recording, options Options) (*Recording, error) {
	partial := slices.IndexFunc(parts, (*Recording).partial)
	whole := slices.IndexFunc(parts, func(part *Recording) bool { return !part.partial() })
	if partial >= 0 && whole >= 0 {
		return nil, fmt.Errorf("%s holds a whole array, but %s would be only part of one; replay them separately", parts[whole].Name, parts[partial].Name)
	}
	if whole < 0 && len(parts) > 1 {
		warnOfNames(byTake(parts)[0], options)
		var err error
		if parts, err = joinTakes(parts, options); err != nil {
			return nil, err
		}
	}
	for _, part := range parts {
		part.fitGeometry(options.Ring)
	}
	return inSequence(parts)
}

// warnOfNames looks for signs that a wildcard did not give the channels of one array, in order.
func warnOfNames(parts []*Recording, options Options) {
	if parts[0].placed {
		return
	}
	var names []string
	for _, part := range parts {
		names = append(names, part.Name)
	}
	if slices.IsSorted(names) && !slices.IsSortedFunc(names, byNumber()) {
		options.Warn("the files are taken as channels in the order given, which puts 10 before 2; if a pattern such as ch* sorted them, write ch{0..15} instead")
	}
	if rows, columns := numberGrid(names); rows > 1 && columns > 1 && max(rows, columns) >= minArrayChannels {
		options.warnf("the files are numbered like %d sets of %d, and are taken as one array of %d channels; if they are several takes, replay one at a time", rows, columns, channelsOf(parts))
	}
}

// numberGrid reports names that differ in their last number and in what comes
// before it, in every combination. For other names it returns zeros.
func numberGrid(names []string) (rows, columns int) {
	lastNumber := regexp.MustCompile(`^(.*?)(\d+)\D*$`)
	prefixes, numbers := map[string]bool{}, map[string]bool{}
	for _, name := range names {
		match := lastNumber.FindStringSubmatch(strings.TrimSuffix(name, filepath.Ext(name)))
		if match == nil {
			return 0, 0
		}
		prefixes[match[1]], numbers[match[2]] = true, true
	}
	if len(prefixes)*len(numbers) != len(names) {
		return 0, 0
	}
	return len(prefixes), len(numbers)
}

func inSequence(parts []*Recording) (*Recording, error) {
	all := parts[0]
	for _, next := range parts[1:] {
		switch {
		case next.Channels != all.Channels:
			return nil, fmt.Errorf("%s has %d channels and %s has %d; replay them separately", all.Name, all.Channels, next.Name, next.Channels)
		case !all.sameGeometry(next) || !reflect.DeepEqual(all.Settings, next.Settings):
			return nil, fmt.Errorf("%s and %s differ in their geometry or stored settings; replay them separately", all.Name, next.Name)
		}
		all.Spans, all.CircleErr = append(all.Spans, next.Spans...), cmp.Or(all.CircleErr, next.CircleErr)
	}
	return all, nil
}

// joinTakes makes a recording of each take among the parts.
func joinTakes(parts []*Recording, options Options) (takes []*Recording, err error) {
	for _, take := range byTake(parts) {
		joined, err := sideBySide(take, options)
		if err != nil {
			return nil, err
		}
		takes = append(takes, joined)
	}
	return takes, nil
}

// sideBySide makes the parts' channels neighbours, up to the end of the shortest.
func sideBySide(parts []*Recording, options Options) (*Recording, error) {
	placed := !slices.ContainsFunc(parts, func(part *Recording) bool { return !part.placed })
	if placed {
		slices.SortStableFunc(parts, func(a, b *Recording) int { return a.firstElement - b.firstElement })
	}
	all := &Recording{Name: parts[0].Name, Format: parts[0].Format, Settings: parts[0].Settings}
	names := map[string]bool{}
	for _, part := range parts {
		name := filepath.Clean(part.Name)
		switch {
		case names[name]:
			return nil, fmt.Errorf("%s is named twice; give one file for each channel", part.Name)
		case placed && part.firstElement != all.Channels:
			return nil, fmt.Errorf("%s has spatial:channel_index %d where %d comes next; give every channel once", part.Name, part.firstElement, all.Channels)
		}
		names[name] = true
		all.Channels, all.elements = all.Channels+part.Channels, max(all.elements, part.elements)
		all.sources = append(all.sources, part.sources...)
	}
	if err := checkChannels(int64(all.Channels)); err != nil {
		return nil, fmt.Errorf("%s: %w", all.Name, err)
	}
	if err := align(parts, options); err != nil {
		return nil, err
	}
	byLength := func(a, b *Recording) int { return cmp.Compare(a.Frames(), b.Frames()) }
	if shortest, longest := slices.MinFunc(parts, byLength), slices.MaxFunc(parts, byLength); byLength(shortest, longest) != 0 {
		options.warnf("%s has %d samples and %s has %d; stopping at the shortest. If samples were dropped along the way, the channels are out of step and the bearings wrong",
			shortest.Name, shortest.Frames(), longest.Name, longest.Frames())
	}
	for !slices.ContainsFunc(parts, func(part *Recording) bool { return len(part.Spans) == 0 }) {
		if len(all.Spans)*len(parts) > maxLanes {
			return nil, fmt.Errorf("%s: %w", all.Name, errTooManyPieces())
		}
		span, err := takeCommonSpan(parts, all.Channels)
		if err != nil {
			return nil, err
		}
		all.Spans = append(all.Spans, span)
	}
	return all, nil
}

// maxLanes bounds the memory of a recording's description to a few hundred MiB.
const maxLanes = 1 << 22

func errTooManyPieces() error {
	return fmt.Errorf("its segments times its channels exceed the limit of %d; split the recording", maxLanes)
}

// takeCommonSpan removes from every part the frames up to the next boundary in any of them.
func takeCommonSpan(parts []*Recording, channels int) (Span, error) {
	lead := parts[0].Spans[0]
	all := lead
	all.Channels, all.Lanes, all.geometry = channels, nil, nil
	for _, part := range parts {
		all.Frames = min(all.Frames, part.Spans[0].Frames)
		all.Unfit = cmp.Or(all.Unfit, part.Spans[0].Unfit)
		all.Uncalibrated = all.Uncalibrated || part.Spans[0].Uncalibrated
	}
	var points []sigmf.Point
	for _, part := range parts {
		span := &part.Spans[0]
		switch {
		case span.Format != lead.Format || differ(span.SampleRateHz, all.SampleRateHz):
			return all, fmt.Errorf("%s holds %s at a rate of %s, but %s holds %s at %s; the channels of an array must agree",
				parts[0].Name, lead.Format, units.FormatHertz(all.SampleRateHz), part.Name, span.Format, units.FormatHertz(span.SampleRateHz))
		case differ(span.CenterHz, all.CenterHz):
			all.Unfit = cmp.Or(all.Unfit, "the channels are tuned to different frequencies")
		}
		part.lost += span.Lost
		part.jumped += span.jump
		if part.lost != parts[0].lost || (part.jumped-parts[0].jumped).Abs() > span.Duration(1)/2 {
			all.Unfit = cmp.Or(all.Unfit, "the channels have lost different numbers of samples, and are out of step")
		}
		all.CenterHz, all.SampleRateHz = cmp.Or(all.CenterHz, span.CenterHz), cmp.Or(all.SampleRateHz, span.SampleRateHz)
		all.Gap, all.Lanes = all.Gap || span.Gap, append(all.Lanes, span.Lanes...)
		if len(span.geometry) == channels {
			all.geometry = span.geometry
		} else {
			points = append(points, span.geometry...)
		}
		span.advance(all.Frames)
		if span.Frames == 0 {
			part.Spans = part.Spans[1:]
		}
	}
	if all.geometry == nil {
		all.geometry = points
	}
	return all, nil
}

// differ reports whether two values are both known and not the same.
func differ(a, b float64) bool { return a != 0 && b != 0 && a != b }

// advance drops the span's first frames.
func (s *Span) advance(frames int64) {
	s.Frames -= frames
	s.Gap, s.Lost, s.jump = false, 0, 0
	if !s.Time.IsZero() {
		s.Time = s.Time.Add(s.Duration(frames))
	}
	for i := range s.Lanes {
		s.Lanes[i].Offset += frames * int64(s.Lanes[i].Channels*s.Format.SampleBytes())
	}
}
