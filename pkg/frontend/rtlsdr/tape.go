package rtlsdr

import (
	"sync"
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend/rtlsdr/internal/align"
)

const (
	sampleBytes = 2
	// tapeBytes last 1.7 s at 2.4 MS/s, which outlasts any step of an alignment.
	tapeBytes = 8 << 20
	// originSpan is how far back a transfer may lie and still vouch for the
	// clock. It is also how long a loss takes to show.
	originSpan = 400 * time.Millisecond
)

// tape holds the latest samples of one dongle, and when they came.
type tape struct {
	rateHz float64
	// grown has a value once there is more to read.
	grown chan struct{}

	mutex   sync.Mutex
	data    []byte
	written int64
	// arrivals is a ring of the last transfers.
	arrivals  [128]arrival
	transfers int
	origin    time.Time
}

// arrival is when a transfer came, and when that puts sample 0.
type arrival struct{ at, origin time.Time }

func newTape(rateHz float64) *tape {
	return &tape{rateHz: rateHz, grown: make(chan struct{}, 1), data: make([]byte, tapeBytes)}
}

// write appends a transfer.
func (t *tape) write(samples []byte, now time.Time) {
	// Half a sample would swap I and Q for good. Without it, it is a loss like any other.
	samples = samples[:len(samples)/sampleBytes*sampleBytes]
	t.mutex.Lock()
	for len(samples) > 0 {
		copied := copy(t.data[t.written%tapeBytes:], samples)
		samples, t.written = samples[copied:], t.written+int64(copied)
	}
	t.origin = now.Add(-time.Duration(float64(t.written/sampleBytes) / t.rateHz * float64(time.Second)))
	t.arrivals[t.transfers%len(t.arrivals)] = arrival{at: now, origin: t.origin}
	t.transfers++
	// A transfer is only ever late, so the promptest tells the truth.
	for _, earlier := range t.arrivals[:min(t.transfers, len(t.arrivals))] {
		if now.Sub(earlier.at) < originSpan && earlier.origin.Before(t.origin) {
			t.origin = earlier.origin
		}
	}
	t.mutex.Unlock()
	select {
	case t.grown <- struct{}{}:
	default:
	}
}

// read copies samples from that index on, if they have all come.
func (t *tape) read(first int64, dst []byte) (done bool, err error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	start := first * sampleBytes
	if start < max(0, t.written-tapeBytes) {
		return false, align.ErrOverrun
	}
	if start+int64(len(dst)) > t.written {
		return false, nil
	}
	copied := copy(dst, t.data[start%tapeBytes:])
	copy(dst[copied:], t.data)
	return true, nil
}

// start is when sample 0 was captured, or zero before any has come.
func (t *tape) start() time.Time {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.origin
}
