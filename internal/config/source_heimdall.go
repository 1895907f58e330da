package config

import (
	"cmp"
	"fmt"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/heimdall"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Heimdall is the [source.heimdall] table.
type Heimdall struct {
	Version     int      `toml:"version"`
	ControlPort int      `toml:"control_port"`
	GainDB      *float64 `toml:"gain_db"`
}

func defaultHeimdall() Heimdall { return Heimdall{Version: 1} }

func (c *Config) heimdallConfig() heimdall.Config {
	s := &c.Source
	return heimdall.Config{
		Address: s.URI, Version: s.Heimdall.Version, ControlPort: s.Heimdall.ControlPort,
		CenterHz: s.CenterHz, GainDB: s.Heimdall.GainDB, SampleRateHz: s.SampleRateHz,
	}
}

func (c *Config) fillHeimdallDefaults() {
	s := &c.Source
	s.URI = cmp.Or(s.URI, "127.0.0.1")
	format := iq.CF32LE
	if s.Heimdall.Version == 2 {
		format = iq.CU8
	}
	if s.Format != "" && s.Format != format {
		c.warnf("source.format is ignored: Heimdall sends %s", format)
	}
	s.Format = format
}

func (c *Config) validateHeimdall() error {
	if _, err := heimdall.NewOpener(c.heimdallConfig()); err != nil {
		return fmt.Errorf("[source.heimdall]: %w", err)
	}
	if !c.Given("array.order") {
		c.warnf(`array.order is not set, so bearings take it for "ccw"; a KrakenSDR's antennas usually run "cw"`)
	}
	return nil
}

func (c *Config) heimdallOpener(hooks Hooks) frontend.Opener {
	config := c.heimdallConfig()
	config.Warn = func(message string) { hooks.Log.Warn(message) }
	open, _ := heimdall.NewOpener(config) // Load has validated it.
	return open
}
