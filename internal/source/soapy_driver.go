package source

import (
	"context"
	"fmt"
	"strconv"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/soapy"
)

func prepareSoapy(c *config.Config) error {
	c.Source.Traits = config.Traits{Receiver: true}
	removeDCByDefault(c)
	return nil
}

func validateSoapy(c *config.Config) error {
	if err := soapyConfig(c).Validate(); err != nil {
		return fmt.Errorf("[source.soapy]: %w", err)
	}
	return nil
}

func soapyConfig(c *config.Config) soapy.Config {
	s := &c.Source.Soapy
	settings := soapy.Config{
		Device: c.Source.URI, Channels: c.ReceiverChannels(), CenterHz: c.Source.CenterHz, SampleRateHz: c.Source.SampleRateHz, Format: c.Source.Format,
		Library: s.Library, GainDB: s.GainDB, BandwidthHz: s.BandwidthHz, Antennas: s.Antennas,
		ClockSource: s.ClockSource, TimeSource: s.TimeSource, StreamArguments: s.StreamArgs,
	}
	for _, setting := range s.Settings {
		value := scalarText(setting.Value)
		if flag, is := setting.Value.(bool); is {
			value = strconv.FormatBool(flag)
		}
		settings.Settings = append(settings.Settings, soapy.Setting{Channel: setting.Channel, Key: setting.Key, Value: value})
	}
	return settings
}

func soapyTuning(c *config.Config) frontend.Tuning {
	return frontend.Tuning{CenterHz: c.Source.CenterHz, GainDB: c.Source.Soapy.GainDB}
}

func soapyOpener(c *config.Config, to hooks) frontend.Opener {
	settings := soapyConfig(c)
	settings.Warn = to.warn
	return func(ctx context.Context) (frontend.Source, error) {
		tuning := to.tuning()
		settings.CenterHz, settings.GainDB = tuning.CenterHz, tuning.GainDB
		return soapy.Open(ctx, settings)
	}
}
