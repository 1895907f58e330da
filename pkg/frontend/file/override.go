package file

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ucad-dsp/ucad/internal/format/recording"
)

// override applies the user's rate and frequency. A value that occurs in the
// recording only restates it, and must not flatten a retune.
func (c Config) override(rec *recording.Recording) {
	first := firstUsable(rec)
	newRate := c.SampleRateHz != 0 && !slices.ContainsFunc(rec.Spans, func(s recording.Span) bool { return s.SampleRateHz == c.SampleRateHz })
	newCenter := c.CenterHz != 0 && !slices.ContainsFunc(rec.Spans, func(s recording.Span) bool { return s.CenterHz == c.CenterHz })
	for i := range rec.Spans {
		span := &rec.Spans[i]
		if newRate || span.SampleRateHz == 0 {
			span.SampleRateHz = cmp.Or(c.SampleRateHz, first.SampleRateHz)
		}
		if span.CenterHz == 0 {
			span.CenterHz = cmp.Or(c.CenterHz, first.CenterHz)
		} else if newCenter && first.CenterHz != 0 {
			span.CenterHz = c.CenterHz + (span.CenterHz - first.CenterHz)
		}
	}
}

func (c Config) overridePosition(rec *recording.Recording) {
	if !c.Position.Known || len(rec.Spans) == 0 {
		return
	}
	recorded := rec.Spans[0].Position
	moves := slices.ContainsFunc(rec.Spans, func(s recording.Span) bool { return s.Position != recorded })
	if moves || !recorded.Known || recorded == c.Position {
		return
	}
	c.Warn(fmt.Sprintf("the station is set to %g, %g, but the recording says %g, %g; the setting wins",
		c.Position.LatitudeDeg, c.Position.LongitudeDeg, recorded.LatitudeDeg, recorded.LongitudeDeg))
	for i := range rec.Spans {
		position := &rec.Spans[i].Position
		position.LatitudeDeg, position.LongitudeDeg, position.Stale = c.Position.LatitudeDeg, c.Position.LongitudeDeg, false
	}
}
