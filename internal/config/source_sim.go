package config

import (
	"cmp"
	"context"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/sim"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Sim is the [source.sim] table.
type Sim struct {
	AzimuthDeg   float64 `toml:"azimuth_deg"`
	ElevationDeg float64 `toml:"elevation_deg"`
	SNRDB        float64 `toml:"snr_db"`
	Seed         uint64  `toml:"seed"`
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
	return sim.Config{
		Stream:            c.Stream(),
		RadiusWavelengths: c.Circle(c.Source.CenterHz, 0).RadiusWavelengths,
		Emitters:          []sim.Emitter{{Direction: array.Direction{AzimuthDeg: s.AzimuthDeg, ElevationDeg: s.ElevationDeg}, SNRDB: s.SNRDB}},
		Conjugate:         c.Source.Conjugate,
		Seed:              s.Seed,
		Paced:             true,
	}
}

func (c *Config) validateSim() error {
	simulation := c.Simulation()
	return simulation.Validate()
}

func (c *Config) simOpener(Hooks) frontend.Opener {
	return func(ctx context.Context) (frontend.Source, error) { return sim.Open(ctx, c.Simulation()) }
}
