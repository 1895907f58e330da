package covariance_test

import (
	"fmt"
	"testing"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const benchSnapshots = 200

// benchKernels times a step on every kernel, and reports its speed against the twin's.
func benchKernels(b *testing.B, name string, config covariance.Config, gain float32, step func(*covariance.Accumulator, []byte)) {
	samples := testrig.Wave{Elements: config.Channels, RadiusWavelengths: 0.25, SNRDB: 10}.Samples(testrig.Rand(1), benchSnapshots)
	for k := range samples {
		samples[k] *= complex(gain, 0)
	}
	data := testrig.Encode(config.Format, samples)
	var twinSeconds float64
	for _, set := range isa.Available() {
		config.Kernel = string(set)
		b.Run(fmt.Sprintf("%s/%d/%s/%s", name, config.Channels, config.Format, set), func(b *testing.B) {
			accumulator := mustNew(b, config)
			b.SetBytes(int64(len(data)))
			b.ReportAllocs()
			for b.Loop() {
				step(accumulator, data)
			}
			seconds := b.Elapsed().Seconds() / float64(b.N)
			if set == isa.Plain {
				twinSeconds = seconds
			} else if twinSeconds > 0 {
				b.ReportMetric(twinSeconds/seconds, "×twin")
			}
		})
	}
}

func BenchmarkWindow(b *testing.B) {
	window := func(accumulator *covariance.Accumulator, data []byte) {
		accumulator.Add(data)
		accumulator.Finish()
	}
	for _, channels := range []int{120, 5} {
		for _, format := range wireFormats() {
			config := covariance.Config{Format: format, Channels: channels, Pairs: usualPairs(channels)}
			benchKernels(b, "usual", config, 1, window)
			config.RemoveDC = true
			benchKernels(b, "dc", config, 1, window)
		}
	}
	config := covariance.Config{Format: iq.CI16LE, Channels: 120, Pairs: usualPairs(120)}
	benchKernels(b, "loud", config, 8, window)
	config.Pairs = append(usualPairs(120), pairsAtLag(60, 2)...)
	benchKernels(b, "wide", config, 1, window)
	config.Pairs = append(usualPairs(120), pairsAmong(19, 39, 59, 79, 99, 119)...)
	benchKernels(b, "subset", config, 1, window)
}

func BenchmarkCorrelate(b *testing.B) {
	weights, dst := testrig.Wave{Elements: 120, RadiusWavelengths: 0.25}.Response(), make([]complex128, 120)
	for _, format := range wireFormats() {
		benchKernels(b, "usual", covariance.Config{Format: format, Channels: 120}, 1, func(accumulator *covariance.Accumulator, data []byte) {
			accumulator.Correlate(dst, data, weights)
		})
	}
}
