package config

import (
	"cmp"
	"context"
	"fmt"
	"reflect"

	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/sim"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const emittersKey = "source.sim.emitter"

// Sim is the [source.sim] table. Its first keys describe the one emitter of a
// scene that lists none.
type Sim struct {
	AzimuthDeg       float64        `toml:"azimuth_deg"`
	ElevationDeg     float64        `toml:"elevation_deg"`
	SNRDB            float64        `toml:"snr_db"`
	Modulation       sim.Modulation `toml:"modulation,lower"`
	OffsetHz         float64        `toml:"offset_hz"`
	BandwidthHz      float64        `toml:"bandwidth_hz"`
	AzimuthDegPerS   float64        `toml:"azimuth_deg_per_s"`
	ElevationDegPerS float64        `toml:"elevation_deg_per_s"`
	StartS           float64        `toml:"start_s"`
	OnS              float64        `toml:"on_s"`
	OffS             float64        `toml:"off_s"`

	Seed      uint64    `toml:"seed"`
	NoiseDB   []float64 `toml:"noise_db"`
	DCSpikeDB *float64  `toml:"dc_spike_db"`
	Emitters  []Emitter `toml:"emitter"`
}

// Emitter is one [[source.sim.emitter]] table.
type Emitter struct {
	AzimuthDeg       float64        `toml:"azimuth_deg"`
	ElevationDeg     float64        `toml:"elevation_deg"`
	SNRDB            float64        `toml:"snr_db"`
	Modulation       sim.Modulation `toml:"modulation,lower"`
	OffsetHz         float64        `toml:"offset_hz"`
	BandwidthHz      float64        `toml:"bandwidth_hz"`
	AzimuthDegPerS   float64        `toml:"azimuth_deg_per_s"`
	ElevationDegPerS float64        `toml:"elevation_deg_per_s"`
	StartS           float64        `toml:"start_s"`
	OnS              float64        `toml:"on_s"`
	OffS             float64        `toml:"off_s"`
}

// defaultSim is the source of the paper's Figure 2.
func defaultSim() Sim { return Sim{AzimuthDeg: 110, ElevationDeg: 46, SNRDB: 10, Seed: 1} }

// fillSimDefaults completes the paper's array, at a rate that any machine can simulate.
func (c *Config) fillSimDefaults() {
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
}

// Simulation is the configured scene, paced in real time.
func (c *Config) Simulation() sim.Config {
	s := &c.Source.Sim
	simulation := sim.Config{
		Stream:            c.Stream(),
		RadiusWavelengths: c.Circle(c.Source.CenterHz, 0).RadiusWavelengths,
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
		emitters = []Emitter{{
			s.AzimuthDeg, s.ElevationDeg, s.SNRDB, s.Modulation, s.OffsetHz, s.BandwidthHz,
			s.AzimuthDegPerS, s.ElevationDegPerS, s.StartS, s.OnS, s.OffS,
		}}
	}
	for _, e := range emitters {
		simulation.Emitters = append(simulation.Emitters, e.simulated())
	}
	return simulation
}

// simulated picks the simplest modulation that has the emitter's bandwidth and offset, unless it names one.
func (e Emitter) simulated() sim.Emitter {
	implied := sim.Constant
	if e.BandwidthHz != 0 {
		implied = sim.FM
	} else if e.OffsetHz != 0 {
		implied = sim.Tone
	}
	return sim.Emitter{
		Modulation: cmp.Or(e.Modulation, implied), OffsetHz: e.OffsetHz, BandwidthHz: e.BandwidthHz, SNRDB: e.SNRDB,
		Direction:      array.Direction{AzimuthDeg: e.AzimuthDeg, ElevationDeg: e.ElevationDeg},
		AzimuthDegPerS: e.AzimuthDegPerS, ElevationDegPerS: e.ElevationDegPerS,
		StartS: e.StartS, OnS: e.OnS, OffS: e.OffS,
	}
}

func (c *Config) validateSim() error {
	for _, key := range tomlkeys.Keys(reflect.TypeFor[Emitter]()) {
		if c.Given(emittersKey) && c.Given("source.sim."+key) {
			return fmt.Errorf("source.sim.%s has no effect on a scene that lists its emitters; set it in a [[%s]] table", key, emittersKey)
		}
	}
	simulation := c.Simulation()
	if err := simulation.Validate(); err != nil {
		return fmt.Errorf("[source.sim]: %w", err)
	}
	return nil
}

func (c *Config) simOpener(Hooks) frontend.Opener {
	return func(ctx context.Context) (frontend.Source, error) { return sim.Open(ctx, c.Simulation()) }
}
