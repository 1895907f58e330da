package scan_test

import (
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/scan"
)

func ExampleScanner() {
	stream := iq.Stream{Format: iq.CF32LE, Channels: 5, CenterHz: 446e6, SampleRateHz: 600e3}
	circle := array.Circle{Elements: 5, RadiusWavelengths: 0.3}

	scanner, err := scan.New(scan.Config{
		Input: channel.Input{Stream: stream}, BandwidthHz: 12_500, Snapshots: 200, Estimator: doa.Config{Circle: circle},
	}, func(signal *scan.Signal) {
		fmt.Printf("window %d: %.2f MHz from %.0f°\n", signal.Window, signal.FrequencyHz/1e6, signal.AzimuthDeg)
	})
	if err != nil {
		log.Fatal(err)
	}

	// A receiver would deliver these frames: noise, and two carriers.
	rng, samples := rand.New(rand.NewPCG(1, 1)), make([]complex64, 12_000*stream.Channels)
	for i := range samples {
		samples[i] = complex64(complex(0.01*rng.NormFloat64(), 0.01*rng.NormFloat64()))
	}
	steering := make([]complex128, stream.Channels)
	for offsetHz, azimuthDeg := range map[float64]float64{-120e3: 70, 50e3: 200} {
		circle.Steering(steering, array.Direction{AzimuthDeg: azimuthDeg})
		for i := range samples {
			phase := 2 * math.Pi * offsetHz / stream.SampleRateHz * float64(i/stream.Channels)
			samples[i] += complex64(cmplx.Rect(0.1, phase) * steering[i%stream.Channels])
		}
	}
	frames := make([]byte, len(samples)*stream.Format.SampleBytes())
	stream.Format.Encode(frames, samples)

	scanner.Write(frames)
	// Output:
	// window 0: 445.88 MHz from 70°
	// window 0: 446.05 MHz from 200°
}
