package align

import (
	"errors"
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend/internal/framing"
)

const (
	// lossTime is how long a dongle must stay behind the clock for that to be a loss, and not a busy host.
	lossTime = 3 * time.Second
	// warningPause separates warnings of the same doubt.
	warningPause = time.Minute
)

// streamChecked delivers the next frames, unless a check comes first.
func (a *Aligner) streamChecked() error {
	now := a.receivers.Now()
	late, sinceCheck := a.counts.late(now), now.Sub(a.checked)
	switch {
	case late >= 0:
		return a.recheck(a.name(late) + " fell behind the clock")
	case a.doubt != "" && sinceCheck >= checkPause:
		return a.recheck(a.doubt)
	case sinceCheck >= a.config.Recheck:
		return a.recheck("a check was due")
	}
	doubt, _, err := a.deliverChunk()
	if errors.Is(err, ErrOverrun) {
		return a.recheck(err.Error())
	}
	if doubt != "" {
		a.doubt = doubt
	}
	return err
}

// streamUnchecked delivers the next frames of an array whose noise source must
// stay off. A slip can then be mended only with the operator's help.
func (a *Aligner) streamUnchecked() error {
	now := a.receivers.Now()
	if late := a.counts.late(now); late >= 0 {
		return a.awaitPunctuality(a.name(late)+" fell behind the clock", now)
	}
	if !a.paused.IsZero() {
		a.skipTo(now)
		a.resume()
	}
	doubt, slip, err := a.deliverChunk()
	switch {
	case errors.Is(err, ErrOverrun):
		a.resume()
		return nil
	case slip:
		a.giveUp(doubt)
	case doubt != "" && now.Sub(a.warned) > warningPause:
		a.warned = now
		a.config.Warn(doubt + ", which may be multipath or lost samples; if bearings look wrong, ask for a new alignment and " + a.config.ConfirmHint)
	}
	return err
}

// awaitPunctuality withholds samples until a late dongle has either caught up or proved a loss.
func (a *Aligner) awaitPunctuality(reason string, now time.Time) error {
	if a.paused.IsZero() {
		a.paused = now
	}
	if now.Sub(a.paused) > lossTime {
		a.giveUp(reason)
		return nil
	}
	if err := a.wait(idlePause); err != nil {
		return err
	}
	return calibrating("%s", reason)
}

func (a *Aligner) giveUp(reason string) {
	a.config.Warn(reason + ", so the dongles need aligning again; recheck_s under [source.rtlsdr] would let ucad do that itself, with the antennas on")
	a.startOver()
}

// deliverChunk makes the next frames the unread ones, and returns what the watch makes of them.
func (a *Aligner) deliverChunk() (doubt string, slip bool, err error) {
	err = a.nextChunk()
	if errors.Is(err, ErrOverrun) {
		behind := a.position
		a.skipTo(a.receivers.Now())
		a.lost += a.position - behind
	}
	if err != nil {
		return "", false, err
	}
	a.unread = a.chunk
	doubt, slip = a.watch.observe(a.chunk)
	return doubt, slip, nil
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

// resume starts a stretch of frames that are taken as aligned.
func (a *Aligner) resume() {
	a.checked, a.paused, a.doubt, a.gap = a.receivers.Now(), time.Time{}, "", true
	a.counts.restart(a.checked)
	a.watch.restart()
}

// nextChunk gathers the frames at the position, and moves on.
func (a *Aligner) nextChunk() error {
	for channel, raw := range a.raws {
		if err := a.receivers.Fetch(channel, a.position+a.wholeDelays[channel], raw); err != nil {
			return err
		}
	}
	framing.Interleave(a.chunk, a.raws, rawBytes)
	a.position += chunkFrames
	return nil
}

// origin is when frame 0 was captured. Arrivals are only ever late, so the earliest channel knows best.
func (a *Aligner) origin() (earliest time.Time) {
	for channel, whole := range a.wholeDelays {
		origin := a.counts.origins[channel].Add(a.stream.Duration(whole))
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
