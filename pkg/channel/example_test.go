package channel_test

import (
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// carrier is a quarter second of a band that holds one, 125 kHz above the centre.
// The second of two elements leads the first by a radian.
func carrier() (channel.Input, []byte) {
	in := channel.Input{Stream: iq.Stream{Format: iq.CI16LE, Channels: 2, CenterHz: 446e6, SampleRateHz: 1e6}}
	samples := make([]complex64, 2*250_000)
	for i := range samples {
		samples[i] = complex64(cmplx.Rect(0.5, 2*math.Pi*0.125*float64(i/2)+float64(i%2)))
	}
	frames := make([]byte, len(samples)*in.Format.SampleBytes())
	in.Format.Encode(frames, samples)
	return in, frames
}

func ExampleSplitter() {
	in, frames := carrier()
	channels := []channel.Channel{{FrequencyHz: 446.125e6, BandwidthHz: 12_500}, {FrequencyHz: 446.2e6, BandwidthHz: 12_500}}
	last := make([][2]complex64, len(channels))
	splitter, err := channel.NewSplitter(in, channels, func(i int, _ int64, snapshots []byte) {
		iq.CF32LE.Decode(last[i][:], snapshots)
	})
	if err != nil {
		log.Fatal(err)
	}
	splitter.Write(frames)
	splitter.End()
	for i, snapshot := range last {
		fmt.Printf("%.3f MHz: amplitude %.2f\n", channels[i].FrequencyHz/1e6, cmplx.Abs(complex128(snapshot[0])))
	}
	// Output:
	// 446.125 MHz: amplitude 0.50
	// 446.200 MHz: amplitude 0.00
}

func ExampleBank() {
	in, frames := carrier()
	config := channel.BankConfig{Input: in, BandwidthHz: 12_500, Snapshots: 2000, Pairs: [][2]int{{1, 0}}}
	bank, err := channel.NewBank(config, func(bins *channel.Bins) {
		strongest := slices.Index(bins.Powers, slices.Max(bins.Powers)) / in.Channels
		offsetHz := float64(strongest-bins.Count/2) * bins.StepHz
		fmt.Printf("window %d: %+.0f Hz, %.2f rad\n", bins.Window, offsetHz, cmplx.Phase(bins.Pairs[strongest]))
	})
	if err != nil {
		log.Fatal(err)
	}
	bank.Write(frames)
	// Output: window 0: +125000 Hz, 1.00 rad
}

func ExampleSpectrum() {
	in, frames := carrier()
	spectrum, err := channel.NewSpectrum(in, func(powerDBFS []float32) {
		peak := slices.Max(powerDBFS)
		fmt.Printf("%.0f dBFS in bin %d of %d\n", peak, slices.Index(powerDBFS, peak), len(powerDBFS))
	})
	if err != nil {
		log.Fatal(err)
	}
	spectrum.Write(frames)
	// Output: -6 dBFS in bin 640 of 1024
}

// Slices let several goroutines do the work of Write.
func ExampleSlice() {
	in, frames := carrier()
	count := 0
	splitter, err := channel.NewSplitter(in, []channel.Channel{{FrequencyHz: 446.125e6, BandwidthHz: 12_500}}, func(_ int, _ int64, snapshots []byte) {
		count += len(snapshots) / (in.Channels * iq.CF32LE.SampleBytes())
	})
	if err != nil {
		log.Fatal(err)
	}
	var (
		cut      = channel.NewCut(65_536, splitter, nil)
		previous *channel.Slice
		partials []*channel.Partial
		workers  sync.WaitGroup
	)
	for from := int64(0); len(frames) > 0; from = cut.End(from) {
		slice, partial := new(channel.Slice), new(channel.Partial)
		slice.Begin(cut, from)
		slice.Inherit(previous)
		frames = slice.Append(frames)
		workers.Go(func() { splitter.Process(partial, slice, new(channel.Workspace)) })
		previous, partials = slice, append(partials, partial)
	}
	workers.Wait()
	for _, partial := range partials {
		splitter.Collect(partial, 0)
	}
	// How many snapshots stay in the filter at the end depends on the path that suits the processor.
	fmt.Printf("%d slices, %.2f s of snapshots\n", len(partials), float64(count)/12_500)
	// Output: 4 slices, 0.25 s of snapshots
}
