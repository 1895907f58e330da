package rtlsdr

import (
	"sync"
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend/rtlsdr/internal/align"
)

const (
	sampleBytes = 2
	// bufferBytes last 1.7 s at 2.4 MS/s, which outlasts any step of an alignment.
	bufferBytes = 8 << 20
	// originSpan is how far back a transfer may lie and still be used to set the
	// clock. It is also how long a loss takes to show.
	originSpan = 400 * time.Millisecond
)

// sampleBuffer holds the latest samples of one dongle, and when they came.
type sampleBuffer struct {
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

func newSampleBuffer(rateHz float64) *sampleBuffer {
	return &sampleBuffer{rateHz: rateHz, grown: make(chan struct{}, 1), data: make([]byte, bufferBytes)}
}

// write appends a transfer.
func (b *sampleBuffer) write(samples []byte, now time.Time) {
	// Half a sample would swap I and Q for good. Without it, it is a loss like any other.
	samples = samples[:len(samples)/sampleBytes*sampleBytes]
	b.mutex.Lock()
	for len(samples) > 0 {
		copied := copy(b.data[b.written%bufferBytes:], samples)
		samples, b.written = samples[copied:], b.written+int64(copied)
	}
	b.origin = now.Add(-time.Duration(float64(b.written/sampleBytes) / b.rateHz * float64(time.Second)))
	b.arrivals[b.transfers%len(b.arrivals)] = arrival{at: now, origin: b.origin}
	b.transfers++
	// A transfer is only ever late, so the promptest gives the best estimate.
	for _, earlier := range b.arrivals[:min(b.transfers, len(b.arrivals))] {
		if now.Sub(earlier.at) < originSpan && earlier.origin.Before(b.origin) {
			b.origin = earlier.origin
		}
	}
	b.mutex.Unlock()
	select {
	case b.grown <- struct{}{}:
	default:
	}
}

// read copies samples from that index on, if they have all come.
func (b *sampleBuffer) read(first int64, dst []byte) (done bool, err error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	start := first * sampleBytes
	if start < max(0, b.written-bufferBytes) {
		return false, align.ErrOverrun
	}
	if start+int64(len(dst)) > b.written {
		return false, nil
	}
	copied := copy(dst, b.data[start%bufferBytes:])
	copy(dst[copied:], b.data)
	return true, nil
}

// start is when sample 0 was captured, or zero before any has come.
func (b *sampleBuffer) start() time.Time {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.origin
}
