package sim_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/sim"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func ExampleOpen() {
	source, err := sim.Open(context.Background(), sim.Config{
		Stream:            iq.Stream{Format: iq.CU8, Channels: 5, CenterHz: 433e6, SampleRateHz: 2.4e6},
		RadiusWavelengths: 0.3,
		Antennas:          sim.Antennas{Coupling: sim.Dipoles},
		Emitters:          []sim.Emitter{{Modulation: sim.Tone, FrequencyHz: 446e6, Direction: array.Direction{AzimuthDeg: 70}}},
	})
	if err != nil {
		log.Fatal(err)
	}
	// The emitter is out of the band until the receiver moves to it.
	if err := source.(frontend.Tuner).Tune(frontend.Tuning{CenterHz: 446.1e6}); err != nil {
		log.Fatal(err)
	}
	block := iq.Block{Data: make([]byte, 0, 1000)}
	err = source.Read(&block)
	fmt.Println(block.Frames(), "frames at", block.CenterHz/1e6, "MHz", err, source.Close())
	// Output: 100 frames at 446.1 MHz <nil> <nil>
}
