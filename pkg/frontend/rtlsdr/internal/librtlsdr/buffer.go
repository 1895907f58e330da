package librtlsdr

/*
#include "api.h"
#include "bind.h"
#include "buffer.h"

// The library keeps the buffer only while this call lasts.
static int stream(const struct api *api, struct rtlsdr_dev *device, struct buffer *buffer, uint32_t transfers, uint32_t bytes) {
	enum { NO_MEMORY = -11 };
	uintptr_t number = replace_stream(0, buffer);
	if (!number) return NO_MEMORY;
	int result = call_rtlsdr_read_async(api, device, deliver, (void *)number, transfers, bytes);
	replace_stream(number, NULL);
	return result;
}
*/
import "C"

import (
	"math"
	"sync/atomic"
	"time"
	"unsafe"
)

const (
	sampleBytes = 2
	// bufferBytes last 1.7 s at 2.4 MS/s, which outlasts any step of an alignment.
	// The oldest of them may be under the transfer that is being written.
	bufferBytes, heldBytes = C.BUFFER_BYTES, C.BUFFER_BYTES * 15 / 16
	// originSpan is how far back a transfer may lie and still be used to set the
	// clock. It is also how long a loss takes to show.
	originSpan = 400 * time.Millisecond
)

// Buffer holds the latest samples of one dongle, and when they came. The library
// writes it from its own thread; any goroutine may read it.
type Buffer struct {
	shared *C.struct_buffer
	// epochNs is C's clock at epoch.
	epoch   time.Time
	epochNs int64
}

// NewBuffer is for samples at that rate.
func NewBuffer(rateHz float64) *Buffer {
	b := &Buffer{shared: new(C.struct_buffer)}
	b.shared.ns_per_byte = C.double(1e9 / rateHz / sampleBytes)
	// The two clocks are read together, and the try that was least interrupted is kept.
	for try, least := 0, time.Duration(math.MaxInt64); try < 5; try++ {
		before, ns := time.Now(), int64(C.monotonic_ns())
		if took := time.Since(before); took < least {
			b.epoch, b.epochNs, least = before, ns, took
		}
	}
	return b
}

// Stream fills the buffer until it is cancelled or the dongle is gone. The latter need not give an error.
func (d *Dongle) Stream(buffer *Buffer, transfers, transferBytes int) error {
	if err := check(C.call_rtlsdr_reset_buffer(d.api, d.device)); err != nil {
		return err
	}
	return check(C.stream(d.api, d.device, buffer.shared, C.uint32_t(transfers), C.uint32_t(transferBytes)))
}

// write is the callback's work, for tests, which cannot call C.
func (b *Buffer) write(samples []byte, at time.Time) {
	C.append_transfer(b.shared, (*C.uchar)(&samples[0]), C.uint32_t(len(samples)), C.int64_t(b.epochNs+int64(at.Sub(b.epoch))))
}

func load(value *C.int64_t) int64 { return atomic.LoadInt64((*int64)(value)) }

// Written is the number of bytes that have come.
func (b *Buffer) Written() int64 { return load(&b.shared.written) }

// Read copies samples from that index on, if they have all come and are still held.
func (b *Buffer) Read(first int64, dst []byte) (done, overwritten bool) {
	start := first * sampleBytes
	if start >= 0 && start+int64(len(dst)) <= b.Written() {
		data := (*[bufferBytes]byte)(unsafe.Pointer(&b.shared.data))
		copied := copy(dst, data[start%bufferBytes:])
		copy(dst[copied:], data[:])
		done = true
	}
	// Asked after the copy, since the library does not wait for it.
	overwritten = start < max(0, b.Written()-heldBytes)
	return done && !overwritten, overwritten
}

// Origin is when sample 0 was captured, or zero before any has come.
func (b *Buffer) Origin() time.Time {
	transfers := load(&b.shared.transfers)
	if transfers == 0 {
		return time.Time{}
	}
	// A transfer is only ever late, so the promptest gives the best estimate.
	latestNs, originNs := load(&b.shared.arrival_ns[(transfers-1)%C.ARRIVALS]), int64(math.MaxInt64)
	for i := transfers - 1; i >= max(0, transfers-C.ARRIVALS); i-- {
		if latestNs-load(&b.shared.arrival_ns[i%C.ARRIVALS]) >= int64(originSpan) {
			break
		}
		originNs = min(originNs, load(&b.shared.origin_ns[i%C.ARRIVALS]))
	}
	// Counting back from now follows a wall clock that has been set since.
	now := time.Now()
	return now.Add(time.Duration(originNs-b.epochNs) - now.Sub(b.epoch))
}
