package recording

import (
	"cmp"
	"math"
	"sync"
	"time"

	"github.com/ucad-dsp/ucad/internal/format/container"
	"github.com/ucad-dsp/ucad/internal/format/kraken"
	"github.com/ucad-dsp/ucad/internal/format/sigmf"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// spans lays a SigMF recording's captures over its dataset.
func (o *opener) spans(name string, meta *sigmf.Meta, data container.Extent, stream iq.Stream) (spans []Span) {
	captures := fromZero(meta)
	offset, rest := data.Offset, max(0, data.Size-int64(meta.Global.TrailingBytes))
	frameBytes := int64(stream.FrameBytes())
	var timeWarning, tiltWarning, placeWarning sync.Once
	var before Span
	for i := range captures {
		capture := &captures[i]
		header := min(rest, int64(capture.HeaderBytes))
		offset, rest = offset+header, rest-header

		stream.CenterHz = cmp.Or(max(0, capture.FrequencyHz), stream.CenterHz)
		span := Span{Stream: stream, Gap: i == 0, Unfit: unfit(capture), Uncalibrated: capture.Uncalibrated, geometry: capture.Geometry}
		capture.Geolocation = cmp.Or(capture.Geolocation, meta.Global.Geolocation)
		span.Position = capture.Position()
		if capture.Geolocation != nil && !capture.Geolocation.Valid() {
			placeWarning.Do(func() {
				o.warnf("%s: core:geolocation is no GeoJSON point of longitude and latitude, and is ignored", name)
			})
		}
		span.Lanes = []Lane{{File: data.File, Offset: offset, Channels: stream.Channels, PhaseDeg: capture.PhaseOffsetDeg}}
		var err error
		if span.Time, err = capture.Time(); err != nil {
			timeWarning.Do(func() { o.warnf("%s: %v, and is ignored", name, err) })
		}
		if i > 0 {
			span.follow(&before, &captures[i-1], capture)
		}
		span.BoresightDeg, span.HasBoresight = capture.Boresight()
		if capture.Tilted() {
			tiltWarning.Do(func() {
				o.warnf("%s: the array is tilted; azimuth and elevation hold in its own plane, and bearing_deg is no true compass bearing", name)
			})
		}

		last := i == len(captures)-1 || int64(captures[i+1].Start-capture.Start) > rest/frameBytes
		if last {
			span.Frames = wholeFrames(data.Path, rest, stream, o.Options)
		} else {
			span.Frames = int64(captures[i+1].Start - capture.Start)
		}
		before = span
		if span.Frames > 0 {
			spans = append(spans, span)
		}
		if last {
			if i < len(captures)-1 {
				o.warnf("%s describes more samples than its dataset holds; reading those that are there", name)
			}
			break
		}
		offset, rest = offset+span.Frames*frameBytes, rest-span.Frames*frameBytes
	}
	return spans
}

// firstIndex is where the dataset's first sample lies in the original stream.
func firstIndex(meta *sigmf.Meta) int64 {
	offset := meta.Global.Offset
	if len(meta.Captures) == 0 || meta.Captures[0].GlobalIndex == nil {
		return int64(offset)
	}
	first := &meta.Captures[0]
	if first.Start < offset {
		offset = 0
	}
	return int64(*first.GlobalIndex - (first.Start - offset))
}

// fromZero returns captures that cover the dataset from its first sample, and count from there.
func fromZero(meta *sigmf.Meta) []sigmf.Capture {
	captures := meta.Captures
	if len(captures) == 0 {
		return []sigmf.Capture{{}}
	}
	// Indices should include core:offset, but some writers count from their own file.
	if offset := meta.Global.Offset; captures[0].Start >= offset {
		for i := range captures {
			captures[i].Start -= offset
		}
	}
	if captures[0].Start == 0 {
		return captures
	}
	lead := captures[0]
	if lead.GlobalIndex != nil {
		lead.GlobalIndex = new(*lead.GlobalIndex - lead.Start)
	}
	lead.Start, lead.HeaderBytes, lead.Datetime = 0, 0, ""
	return append([]sigmf.Capture{lead}, captures...)
}

func unfit(capture *sigmf.Capture) string {
	switch {
	case capture.Calibration != nil || capture.KrakenNoise:
		return "the recording holds a calibration signal"
	case capture.KrakenPhaseState != nil:
		return kraken.V2Unfit(uint32(*capture.KrakenPhaseState), false)
	}
	return ""
}

// follow works out whether a span carries on from the one before, and what was lost if not.
func (s *Span) follow(before *Span, previous, capture *sigmf.Capture) {
	var due time.Time
	if !before.Time.IsZero() && s.SampleRateHz > 0 {
		due = before.Time.Add(s.Duration(before.Frames))
	}
	switch {
	case capture.GlobalIndex != nil:
		from := previous.Start
		if previous.GlobalIndex != nil {
			from = *previous.GlobalIndex
		}
		skipped := int64(*capture.GlobalIndex-from) - before.Frames
		s.Gap, s.Lost = skipped != 0, max(0, skipped)
	case !due.IsZero() && !s.Time.IsZero():
		// With no count of samples, a jump beyond the rounding of times is all that shows a gap.
		s.Gap = math.Abs(s.Time.Sub(due).Seconds()) > 1e-3+1/s.SampleRateHz
		if s.Gap {
			s.jump = s.Time.Sub(due)
		}
	}
	s.Gap = s.Gap || capture.Gap
	if s.Time.IsZero() && !due.IsZero() && (s.Lost > 0 || !s.Gap) {
		s.Time = due.Add(s.Duration(s.Lost))
	}
	if before.Frames == 0 {
		s.Gap, s.Lost = s.Gap || before.Gap, s.Lost+before.Lost
	}
}
