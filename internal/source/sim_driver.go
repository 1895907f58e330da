package source

import (
	"cmp"
	"context"
	"fmt"
	"reflect"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/sim"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const emittersKey = "source.sim.emitter"

// prepareSim completes the paper's array, at a rate that any machine can simulate.
func prepareSim(c *config.Config) error {
	c.Source.Traits = config.Traits{Synthetic: true}
	if !c.Given("array.elements") {
		c.Array.Elements = cmp.Or(c.Array.Elements, 120)
	}
	if !c.Given("array.radius_m") && !c.Given("array.radius_wavelengths") {
		c.Array.RadiusWavelengths = 0.25
	}
	c.Source.CenterHz = cmp.Or(c.Source.CenterHz, 2.4e9)
	if !c.Given("source.sample_rate_hz") {
		c.Source.SampleRateHz = 20e3
	}
	c.Source.Format = cmp.Or(c.Source.Format, iq.CI16LE)
	return nil
}

// Simulation is the configured scene, paced in real time.
func Simulation(c *config.Config) sim.Config {
	s := &c.Source.Sim
	simulation := sim.Config{
		Stream:            c.Stream(),
		RadiusWavelengths: c.Antennas().Circle(c.Source.CenterHz).RadiusWavelengths,
		NoiseDB:           s.NoiseDB,
		Conjugate:         c.Source.Conjugate,
		Seed:              s.Seed,
		Paced:             true,
	}
	if s.DCSpikeDB != nil {
		simulation.DCSpike, simulation.DCSpikeDB = true, *s.DCSpikeDB
	}
	emitters := s.Emitters
	if !c.Given(emittersKey) {
		emitters = []config.Emitter{{
			AzimuthDeg: s.AzimuthDeg, ElevationDeg: s.ElevationDeg, SNRDB: s.SNRDB,
			Modulation: s.Modulation, OffsetHz: s.OffsetHz, BandwidthHz: s.BandwidthHz,
			AzimuthDegPerS: s.AzimuthDegPerS, ElevationDegPerS: s.ElevationDegPerS,
			StartS: s.StartS, OnS: s.OnS, OffS: s.OffS,
		}}
	}
	for _, e := range emitters {
		simulation.Emitters = append(simulation.Emitters, simulatedEmitter(e))
	}
	return simulation
}

// simulatedEmitter picks the simplest modulation that has the emitter's bandwidth and offset, unless it names one.
func simulatedEmitter(e config.Emitter) sim.Emitter {
	implied := sim.Constant
	if e.BandwidthHz != 0 {
		implied = sim.FM
	} else if e.OffsetHz != 0 {
		implied = sim.Tone
	}
	return sim.Emitter{
		Modulation: cmp.Or(sim.Modulation(e.Modulation), implied), OffsetHz: e.OffsetHz, BandwidthHz: e.BandwidthHz, SNRDB: e.SNRDB,
		Direction:      array.Direction{AzimuthDeg: e.AzimuthDeg, ElevationDeg: e.ElevationDeg},
		AzimuthDegPerS: e.AzimuthDegPerS, ElevationDegPerS: e.ElevationDegPerS,
		StartS: e.StartS, OnS: e.OnS, OffS: e.OffS,
	}
}

func validateSim(c *config.Config) error {
	for _, key := range tomlkeys.Keys(reflect.TypeFor[config.Emitter]()) {
		if c.Given(emittersKey) && c.Given("source.sim."+key) {
			return fmt.Errorf("source.sim.%s has no effect on a scene that lists its emitters; set it in a [[%s]] table", key, emittersKey)
		}
	}
	simulation := Simulation(c)
	if err := simulation.Validate(); err != nil {
		return fmt.Errorf("[source.sim]: %w", err)
	}
	return nil
}

func simOpener(c *config.Config, _ hooks) frontend.Opener {
	return func(ctx context.Context) (frontend.Source, error) { return sim.Open(ctx, Simulation(c)) }
}
