package file

import (
	"errors"
	"fmt"
	"io"

	"github.com/ucad-dsp/ucad/internal/format/recording"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// player walks through the spans of a recording.
type player struct {
	pacer
	config    Config
	recording *recording.Recording
	// closeCache closes a cache that the caller did not bring.
	closeCache func() error
	// fillers has one for each block given to ReadLater, and under nil that of Read.
	fillers map[*iq.Block]*filler

	// span is the one being played, of which played frames are done.
	span   int
	played int64
	index  int64
	// gap and lost wait for the next block.
	gap  bool
	lost int64
}

// filler is the part of reading a block that needs nothing of the player.
type filler struct {
	laneReader
	block *iq.Block
	span  *recording.Span
	from  int64
}

func (f *filler) fill() error {
	if err := f.read(f.block, f.span, f.from); err != nil {
		return &frontend.Error{Cause: err, Remedy: "check the disk, and that nothing changes the recording while it plays", Permanent: true}
	}
	return nil
}

func (p *player) Read(block *iq.Block) error {
	f := p.filler(nil)
	if err := p.plan(block, f); err != nil {
		return err
	}
	return f.fill()
}

// ReadLater is Read, but leaves the samples to fill, so that several
// goroutines can each fill a block of their own at once.
func (p *player) ReadLater(block *iq.Block) (fill func() error, err error) {
	f := p.filler(block)
	return f.fill, p.plan(block, f)
}

func (p *player) filler(key *iq.Block) *filler {
	if p.fillers[key] == nil {
		p.fillers[key] = &filler{}
	}
	return p.fillers[key]
}

// plan sets all of the next block but its samples, and tells the filler where those are.
func (p *player) plan(block *iq.Block, f *filler) error {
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
			f.block, f.span, f.from = block, span, p.played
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
	if err := shape(block, span, p.limit(span.Stream, span.Frames-p.played)); err != nil {
		return err
	}
	block.First, block.Gap, block.Lost = p.index, p.gap, p.lost
	block.Position, block.Uncalibrated = span.Position, span.Uncalibrated && !p.config.Recalibrated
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
	p.index += frames
	p.played += frames
	if p.played == span.Frames {
		p.span, p.played = p.span+1, 0
	}
	return p.wait(span.Stream, frames)
}

func (p *player) Close() (err error) {
	for _, f := range p.fillers {
		err = errors.Join(err, f.close())
	}
	return errors.Join(err, p.closeCache())
}
