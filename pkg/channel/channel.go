// Package channel takes a wide band apart. A Splitter filters out listed
// channels, a Bank keeps pair covariances for every bin of the band, and a
// Spectrum keeps its power.
//
// Each treats every element alike, allocates only at the start of its first
// stream, and gives the same bits however its input is cut into pieces.
//
// Write does all the work on the calling goroutine. To use several, cut the
// stream into Slices, have each goroutine Process some of them, and Collect
// the results in order.
package channel

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// MaxChannels is the most that a Splitter takes.
	MaxChannels = 256
	// MaxBytes is the memory budget of a Splitter, and of a Bank.
	MaxBytes = 256 << 20
	// edgeToleranceHz forgives rounding in a channel that ends at the band's edge.
	edgeToleranceHz = 1e-3
)

// Input describes the wide band.
type Input struct {
	// Stream needs a format, channels and a sample rate.
	iq.Stream
	// Conjugate says that I and Q are swapped, which mirrors the spectrum. It
	// sets where frequencies are found; samples and covariances stay as they are.
	Conjugate bool
	// Kernel is "plain", "avx2", "avx512" or "neon"; empty picks the fastest.
	Kernel string
}

func (in Input) kernels() (fft.Kernels, error) {
	if in.Format.SampleBytes() == 0 || in.Channels < 1 {
		return fft.Kernels{}, fmt.Errorf("cannot filter %d channels of the format %q", in.Channels, in.Format)
	}
	return fft.NewKernels(in.Kernel)
}

// sign is −1 where a rising frequency is a falling bin.
func (in Input) sign() int {
	if in.Conjugate {
		return -1
	}
	return 1
}

// Channel is a stretch of the spectrum.
type Channel struct {
	FrequencyHz, BandwidthHz float64
}

// Check refuses a channel that does not lie within the stream's band.
func (c Channel) Check(stream iq.Stream) error {
	if !(stream.SampleRateHz > 0) || math.IsInf(stream.SampleRateHz, 0) {
		return errors.New("filtering needs the sample rate, which is unknown; set sample_rate_hz")
	}
	band := fmt.Sprintf("the band, which runs from %s to %s Hz", decimal(stream.CenterHz-stream.SampleRateHz/2), decimal(stream.CenterHz+stream.SampleRateHz/2))
	switch {
	case !(c.BandwidthHz > 0):
		return fmt.Errorf("a bandwidth of %s Hz is no channel; set bandwidth_hz above 0", decimal(c.BandwidthHz))
	case c.BandwidthHz > stream.SampleRateHz:
		return fmt.Errorf("a channel of %s Hz is wider than %s; narrow it, or raise the sample rate", decimal(c.BandwidthHz), band)
	case !(math.Abs(c.FrequencyHz-stream.CenterHz) <= (stream.SampleRateHz-c.BandwidthHz)/2+edgeToleranceHz):
		return fmt.Errorf("the channel at %s Hz, %s Hz wide, reaches outside %s; move it, or retune the receiver", decimal(c.FrequencyHz), decimal(c.BandwidthHz), band)
	}
	return nil
}

func decimal(value float64) string {
	if math.Abs(value) < 1e-3 || math.Abs(value) > 1e15 {
		return strconv.FormatFloat(value, 'g', -1, 64)
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}

func checkBudget(bytes, bandwidthHz float64, in Input) error {
	if bytes <= MaxBytes {
		return nil
	}
	return fmt.Errorf("filtering down to %s Hz from %d elements at %s samples a second needs %s MiB, and the limit is %d MiB; widen the narrowest channel, or lower the sample rate",
		decimal(bandwidthHz), in.Channels, decimal(in.SampleRateHz), decimal(math.Ceil(bytes/(1<<20))), MaxBytes>>20)
}

// powerOfTwo rounds up, in floating point so that absurd sizes reach the budget check.
func powerOfTwo(atLeast float64) float64 { return math.Exp2(math.Ceil(math.Log2(atLeast))) }
