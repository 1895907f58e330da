//go:build !race

package align

import (
	"syscall"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// recording serves one stretch of each channel over and over, so that only the aligner costs time.
type recording struct {
	*world
	samples [5][]byte
}

func (r *recording) Fetch(channel int, first int64, dst []byte) error {
	copy(dst, r.samples[channel][(first-r.aligner.wholeDelays[channel])%(1<<18)*rawBytes:])
	return nil
}

// replaying returns a step of a locked aligner, on five channels with a signal in every bin.
func replaying(t testing.TB, set isa.Set) func() {
	w := newWorld(t, func(c *Config) { c.Kernel = set })
	w.transmit(0, 0.9, 10, fixedAt(50))
	w.mustLock()
	a, r := w.aligner, &recording{world: w}
	for channel := range r.samples {
		r.samples[channel] = make([]byte, 1<<20)
		_ = w.Fetch(channel, a.position+a.wholeDelays[channel], r.samples[channel])
	}
	a.config.SampleRateHz = 2.4e6
	a.receivers, a.watch = r, newWatch(a.kernels, a.config)
	a.watch.spectra.correctFor(a.remainder)
	block := iq.Block{Data: make([]byte, 0, len(a.chunk))}
	return func() {
		block.Data = block.Data[:0]
		if err := a.Read(&block); err != nil || block.Gap {
			t.Fatalf("gap %v, error %v", block.Gap, err)
		}
	}
}

func TestStreamingAllocatesNothing(t *testing.T) {
	step := replaying(t, isa.Available()[len(isa.Available())-1])
	if allocations := testing.AllocsPerRun(1, func() {
		for range 150 {
			step()
		}
	}); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}

// processorTime, unlike the clock, leaves out what other processes take.
func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// BenchmarkAligner reports the share of one core that 5 × 2.4 MS/s take: interleaving and the watch for slips.
func BenchmarkAligner(b *testing.B) {
	for _, set := range isa.Available() {
		b.Run(string(set), func(b *testing.B) {
			step := replaying(b, set)
			before := processorTime(b)
			for b.Loop() {
				step()
			}
			b.ReportMetric(100*(processorTime(b)-before).Seconds()/(float64(b.N)*chunkFrames/2.4e6), "%core")
		})
	}
}
