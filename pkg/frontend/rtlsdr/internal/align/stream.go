package align

import (
	"errors"
	"time"
)

// streamChunk delivers the next frames, unless a check comes first.
func (a *Aligner) streamChunk() error {
	now := a.receivers.Now()
	switch late, sinceCheck := a.counts.late(now), now.Sub(a.checked); {
	case late >= 0:
		return a.recheck(a.name(late) + " fell behind the clock")
	case a.doubt != "" && sinceCheck >= checkPause:
		return a.recheck(a.doubt)
	case sinceCheck >= a.config.Recheck:
		return a.recheck("a check was due")
	}
	if err := a.nextChunk(); errors.Is(err, ErrOverrun) {
		behind := a.position
		a.skipTo(now)
		a.lost += a.position - behind
		return a.recheck(err.Error())
	} else if err != nil {
		return err
	}
	a.unread = a.chunk
	if doubt := a.watch.observe(a.chunk); doubt != "" {
		a.doubt = doubt
	}
	return nil
}

func (a *Aligner) recheck(reason string) error {
	err := a.check()
	if problem, ok := errors.AsType[*failure](err); ok {
		a.state = aligning
		a.report(problem.stage)
		return calibrating("aligning again: %s, and then %v", reason, problem)
	}
	a.resume()
	return err
}

// resume starts a stretch of frames that the noise source has vouched for.
func (a *Aligner) resume() {
	a.checked, a.doubt, a.gap = a.receivers.Now(), "", true
	a.counts.restart(a.checked)
	a.watch.restart()
}

// nextChunk corrects the frames at the position, and moves on.
func (a *Aligner) nextChunk() error {
	for channel := range a.corrections {
		with := &a.corrections[channel]
		if err := a.receivers.Fetch(channel, a.position+with.whole-leadingTaps, a.raw); err != nil {
			return err
		}
		a.corrector.apply(a.chunk[channel*sampleBytes:], a.stream.FrameBytes(), a.raw, with)
	}
	a.position += chunkFrames
	return nil
}

// origin is when frame 0 was captured. Arrivals are only ever late, so the earliest channel knows best.
func (a *Aligner) origin() (earliest time.Time) {
	for channel := range a.corrections {
		origin := a.counts.origins[channel].Add(a.stream.Duration(a.corrections[channel].whole))
		if channel == 0 || origin.Before(earliest) {
			earliest = origin
		}
	}
	return earliest
}

// skipTo drops the frames captured before a time.
func (a *Aligner) skipTo(when time.Time) {
	a.counts.restart(a.receivers.Now())
	a.position = max(a.position, a.framesIn(when.Sub(a.origin())))
}

func (a *Aligner) framesIn(d time.Duration) int64 { return int64(d.Seconds() * a.config.SampleRateHz) }
