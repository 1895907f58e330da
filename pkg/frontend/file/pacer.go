package file

import (
	"context"
	"time"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

const pacedBlock = 5 * time.Millisecond

// pacer holds each block back until a receiver would have delivered it.
type pacer struct {
	ctx   context.Context
	paced bool
	due   time.Time
	timer *time.Timer
}

// limit is how many of the frames may go in one block.
func (p *pacer) limit(stream iq.Stream, frames int64) int64 {
	if !p.paced || stream.SampleRateHz <= 0 {
		return frames
	}
	return int64(min(float64(frames), max(1, stream.SampleRateHz*pacedBlock.Seconds())))
}

func (p *pacer) wait(stream iq.Stream, frames int64) error {
	if !p.paced {
		return nil
	}
	if p.timer == nil {
		p.due, p.timer = time.Now(), time.NewTimer(0)
	}
	p.due = p.due.Add(stream.Duration(frames))
	p.timer.Reset(time.Until(p.due))
	select {
	case <-p.timer.C:
		return nil
	case <-p.ctx.Done():
		return p.ctx.Err()
	}
}
