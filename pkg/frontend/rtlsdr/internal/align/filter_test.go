//go:build !race

package align

import (
	"math"
	"math/cmplx"
	"syscall"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestFilterDelaysTheWholeBand(t *testing.T) {
	var worstDeg, worstDB float64
	for delay := -1.0; delay < 1; delay += 1. / 32 {
		c := newCorrection(response{delay: delay, gain: 1})
		for frequency := -0.46; frequency < 0.461; frequency += 0.01 {
			var gain complex128
			for k, tap := range c.taps {
				gain += cmplx.Rect(float64(tap), 2*math.Pi*frequency*(float64(c.whole)+float64(k-leadingTaps)-delay))
			}
			worstDeg, worstDB = max(worstDeg, math.Abs(degrees(cmplx.Phase(gain)))), max(worstDB, math.Abs(decibels(gain)))
		}
	}
	if t.Logf("%.2f°, %.2f dB", worstDeg, worstDB); worstDeg > 0.5 || worstDB > 0.2 {
		t.Errorf("off by up to %.2f° and %.2f dB", worstDeg, worstDB)
	}
}

func TestEveryKernelMatchesTheSum(t *testing.T) {
	const frames, channels = 2 * runFrames, 3
	rng := testrig.Rand(3)
	raw, input := make([]byte, (frames+tapCount-1)*rawBytes), make([]complex64, frames+tapCount-1)
	for i := range raw {
		raw[i] = byte(rng.Uint32())
	}
	iq.CU8.Decode(input, raw)
	with := newCorrection(response{delay: 0.3, gain: cmplx.Rect(1.2, 2)})
	for _, set := range isa.Available() {
		data, output := make([]byte, frames*channels*sampleBytes), make([]complex64, frames*channels)
		newCorrector(set).apply(data[sampleBytes:], channels*sampleBytes, raw, &with)
		iq.CF32LE.Decode(output, data)
		for i, got := range output {
			var want complex64
			for k := 0; i%channels == 1 && k < tapCount; k++ {
				want += complex(with.taps[k], 0) * input[i/channels+k] * with.gain
			}
			if squared(got-want) > 1e-11 {
				t.Fatalf("%s: sample %d is %v, want %v", set, i, got, want)
			}
		}
	}
}

// recording serves one stretch of each channel over and over, so that only the aligner costs time.
type recording struct {
	*world
	samples [5][]byte
}

func (r *recording) Fetch(channel int, first int64, dst []byte) error {
	copy(dst, r.samples[channel][(first-r.aligner.corrections[channel].whole)%(1<<18)*rawBytes:])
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
		_ = w.Fetch(channel, a.position+a.corrections[channel].whole, r.samples[channel])
	}
	a.config.SampleRateHz = 2.4e6
	a.receivers, a.watch = r, newWatch(a.kernels, a.config)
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

// BenchmarkAligner reports the share of one core that 5 × 2.4 MS/s take: correction and the watch for slips.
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
