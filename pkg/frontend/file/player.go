package file

import (
	"fmt"
	"io"

	"github.com/ucad-dsp/ucad/internal/recording"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// player walks through the spans of a recording.
type player struct {
	pacer
	config    Config
	recording *recording.Recording
	lanes     laneReader

	// span is the one being played, of which played frames are done.
	span   int
	played int64
	index  int64
	// gap and lost wait for the next block.
	gap  bool
	lost int64
}

func (p *player) Read(block *iq.Block) error {
	if err := p.ctx.Err(); err != nil {
		return err
	}
	for {
		if p.span == len(p.recording.Spans) {
			if !p.config.Loop {
				return io.EOF
			}
			p.span, p.gap = 0, true
		}
		span := &p.recording.Spans[p.span]
		if p.played == 0 {
			p.gap, p.lost = p.gap || span.Gap && p.index > 0, p.lost+span.Lost
		}
		switch {
		case span.Unfit != "":
			return p.skip(span)
		case span.Frames > 0:
			return p.play(span, block)
		}
		p.span++
	}
}

func (p *player) skip(span *recording.Span) error {
	p.gap = true
	if err := p.advance(span, p.limit(span.Stream, span.Frames-p.played)); err != nil {
		return err
	}
	return fmt.Errorf("%w: %s", frontend.ErrCalibrating, span.Unfit)
}

func (p *player) play(span *recording.Span, block *iq.Block) error {
	if err := p.lanes.read(block, span, p.played, p.limit(span.Stream, span.Frames-p.played)); err != nil {
		return &frontend.Error{Cause: err, Remedy: "check the disk, and that nothing changes the recording while it plays", Permanent: true}
	}
	block.First, block.Gap, block.Lost = p.index, p.gap, p.lost
	p.gap, p.lost = false, 0
	// A loop would send time backwards, so its samples have none.
	if !span.Time.IsZero() && !p.config.Loop && (span.SampleRateHz > 0 || p.played == 0) {
		block.Time = span.Time.Add(span.Duration(p.played))
	}
	if span.HasBoresight {
		block.HeadingDeg, block.HasHeading = span.BoresightDeg, true
		if circle := p.recording.Circle; circle != nil {
			block.HeadingDeg += circle.FirstDeg
		}
		block.HeadingDeg = array.WrapDeg(block.HeadingDeg)
	}
	return p.advance(span, int64(block.Frames()))
}

func (p *player) advance(span *recording.Span, frames int64) error {
	if p.index, p.played = p.index+frames, p.played+frames; p.played == span.Frames {
		p.span, p.played = p.span+1, 0
	}
	return p.wait(span.Stream, frames)
}

func (p *player) Close() error { return p.lanes.close() }
