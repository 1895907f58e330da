package rtlsdr

import (
	"bytes"
	"errors"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/frontend/rtlsdr/internal/align"
)

func TestTapeWrapsAndKnowsItsLimits(t *testing.T) {
	all := make([]byte, tapeBytes+1000)
	for i := range all {
		all[i] = byte(i % 251)
	}
	tape := newTape(1e6)
	tape.write(all[:301], time.Now()) // The odd byte is dropped.
	tape.write(all[300:], time.Now())
	got := make([]byte, 2000)
	if done, err := tape.read(tapeBytes/2-500, got); !done || err != nil || !bytes.Equal(got, all[tapeBytes-1000:]) {
		t.Errorf("across the end: done %v, error %v", done, err)
	}
	if done, err := tape.read(tapeBytes/2-499, got); done || err != nil {
		t.Errorf("a sample too early: done %v, error %v", done, err)
	}
	if _, err := tape.read(499, got); !errors.Is(err, align.ErrOverrun) {
		t.Errorf("a sample too late: %v", err)
	}
}

func TestOriginIgnoresJitterAndShowsALoss(t *testing.T) {
	const period, loss = 10 * time.Millisecond, 5 * time.Millisecond
	tape, rng, start := newTape(1e5), testrig.Rand(1), time.Now()
	deliver := func(from, to int, lost time.Duration) time.Duration {
		for i := from; i < to; i++ {
			jitter := time.Duration(rng.Float64() * float64(9*time.Millisecond))
			tape.write(make([]byte, 2000), start.Add(time.Duration(i+1)*period+lost+jitter))
		}
		return tape.start().Sub(start)
	}
	if before, after := deliver(0, 200, 0), deliver(200, 245, loss); before > time.Millisecond || (after-loss).Abs() > time.Millisecond {
		t.Errorf("late by %v, and by %v after losing %v", before, after, loss)
	}
}
