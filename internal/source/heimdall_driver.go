package source

import (
	"cmp"
	"context"
	"fmt"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/heimdall"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func heimdallConfig(c *config.Config) heimdall.Config {
	s := &c.Source
	return heimdall.Config{
		Address: s.URI, Version: s.Heimdall.Version, ControlPort: s.Heimdall.ControlPort,
		CenterHz: s.CenterHz, GainDB: s.Heimdall.GainDB, SampleRateHz: s.SampleRateHz,
	}
}

func prepareHeimdall(c *config.Config) error {
	c.Source.Traits = config.Traits{Receiver: true, TellsTuning: true, Bursty: true}
	removeDCByDefault(c)
	s := &c.Source
	s.URI = cmp.Or(s.URI, "127.0.0.1")
	format := iq.CF32LE
	if s.Heimdall.Version == 2 {
		format = iq.CU8
	}
	if s.Format != "" && s.Format != format {
		c.Warnf("source.format is ignored: Heimdall sends %s", format)
	}
	s.Format = format
	return nil
}

func validateHeimdall(c *config.Config) error {
	if _, err := heimdall.NewOpener(heimdallConfig(c)); err != nil {
		return fmt.Errorf("[source.heimdall]: %w", err)
	}
	if !c.Given("array.order") {
		c.Warnf(`array.order is not set, so bearings take it for "ccw"; a KrakenSDR's antennas usually run "cw"`)
	}
	return nil
}

func heimdallTuning(c *config.Config) frontend.Tuning {
	return frontend.Tuning{CenterHz: c.Source.CenterHz, GainDB: c.Source.Heimdall.GainDB}
}

func heimdallOpener(c *config.Config, to hooks) frontend.Opener {
	settings := heimdallConfig(c)
	settings.Warn = to.warn
	// An opener looks after the connections that it has left, so it is kept while the tuning is.
	open, err := heimdall.NewOpener(settings)
	return func(ctx context.Context) (frontend.Source, error) {
		tuning := to.tuning()
		if tuning.CenterHz != settings.CenterHz || tuning.GainDB != settings.GainDB {
			settings.CenterHz, settings.GainDB = tuning.CenterHz, tuning.GainDB
			open, err = heimdall.NewOpener(settings)
		}
		if err != nil {
			return nil, err
		}
		return open(ctx)
	}
}
