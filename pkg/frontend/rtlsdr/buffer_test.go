package rtlsdr

import (
	"bytes"
	"errors"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/frontend/rtlsdr/internal/align"
)

func TestTheBufferWrapsAndKnowsItsLimits(t *testing.T) {
	all := make([]byte, bufferBytes+1000)
	for i := range all {
		all[i] = byte(i % 251)
	}
	buffer := newSampleBuffer(1e6)
	buffer.write(all[:301], time.Now()) // The odd byte is dropped.
	buffer.write(all[300:], time.Now())
	got := make([]byte, 2000)
	if done, err := buffer.read(bufferBytes/2-500, got); !done || err != nil || !bytes.Equal(got, all[bufferBytes-1000:]) {
		t.Errorf("across the end: done %v, error %v", done, err)
	}
	if done, err := buffer.read(bufferBytes/2-499, got); done || err != nil {
		t.Errorf("a sample too early: done %v, error %v", done, err)
	}
	if _, err := buffer.read(499, got); !errors.Is(err, align.ErrOverrun) {
		t.Errorf("a sample too late: %v", err)
	}
}

func TestOriginIgnoresJitterAndShowsALoss(t *testing.T) {
	const period, loss = 10 * time.Millisecond, 5 * time.Millisecond
	buffer, rng, start := newSampleBuffer(1e5), testrig.Rand(1), time.Now()
	deliver := func(from, to int, lost time.Duration) time.Duration {
		for i := from; i < to; i++ {
			jitter := time.Duration(rng.Float64() * float64(9*time.Millisecond))
			buffer.write(make([]byte, 2000), start.Add(time.Duration(i+1)*period+lost+jitter))
		}
		return buffer.start().Sub(start)
	}
	if before, after := deliver(0, 200, 0), deliver(200, 245, loss); before > time.Millisecond || (after-loss).Abs() > time.Millisecond {
		t.Errorf("late by %v, and by %v after losing %v", before, after, loss)
	}
}
