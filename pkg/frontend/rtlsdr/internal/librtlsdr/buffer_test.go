//go:build cgo

package librtlsdr

import (
	"bytes"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

func TestTheBufferWrapsAndKnowsItsLimits(t *testing.T) {
	all := make([]byte, bufferBytes+1000)
	for i := range all {
		all[i] = byte(i % 251)
	}
	buffer := NewBuffer(1e6)
	buffer.write(all[:301], time.Now()) // The odd byte is dropped.
	buffer.write(all[300:bufferBytes-10], time.Now())
	buffer.write(all[bufferBytes-10:], time.Now())
	got := make([]byte, 2000)
	if done, overwritten := buffer.Read(bufferBytes/2-500, got); !done || overwritten || !bytes.Equal(got, all[bufferBytes-1000:]) {
		t.Errorf("across the end: done %v, overwritten %v", done, overwritten)
	}
	if done, overwritten := buffer.Read(bufferBytes/2-499, got); done || overwritten {
		t.Errorf("a sample too early: done %v, overwritten %v", done, overwritten)
	}
	for _, first := range []int64{-1, (bufferBytes-heldBytes)/2 + 499} {
		if done, overwritten := buffer.Read(first, got); done || !overwritten {
			t.Errorf("sample %d: done %v, overwritten %v", first, done, overwritten)
		}
	}
}

func TestOriginIgnoresJitterAndShowsALoss(t *testing.T) {
	const period, loss = 10 * time.Millisecond, 5 * time.Millisecond
	buffer, rng, start := NewBuffer(1e5), testrig.Rand(1), time.Now()
	deliver := func(from, to int, lost time.Duration) time.Duration {
		for i := from; i < to; i++ {
			jitter := time.Duration(rng.Float64() * float64(9*time.Millisecond))
			buffer.write(make([]byte, 2000), start.Add(time.Duration(i+1)*period+lost+jitter))
		}
		return buffer.Origin().Sub(start)
	}
	if before, after := deliver(0, 200, 0), deliver(200, 245, loss); before > time.Millisecond || (after-loss).Abs() > time.Millisecond {
		t.Errorf("late by %v, and by %v after losing %v", before, after, loss)
	}
}
