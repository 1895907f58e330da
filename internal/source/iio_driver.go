package source

import (
	"context"
	"fmt"
	"strconv"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/iio"
)

func prepareIIO(c *config.Config) error {
	c.Source.Traits = config.Traits{Receiver: true, TellsTuning: true}
	removeDCByDefault(c)
	if c.Source.Channels == 0 {
		c.Source.Channels = len(c.Source.IIO.ScanElements) / 2
	}
	return nil
}

func validateIIO(c *config.Config) error {
	if c.Source.Format != "" {
		c.Warnf("source.format is ignored: the iio driver reads it from the device")
		c.Source.Format = ""
	}
	if err := iioConfig(c).Validate(); err != nil {
		return fmt.Errorf("[source.iio]: %w", err)
	}
	return nil
}

func iioConfig(c *config.Config) iio.Config {
	s := &c.Source.IIO
	settings := iio.Config{
		URI: c.Source.URI, CenterHz: c.Source.CenterHz, SampleRateHz: c.Source.SampleRateHz,
		Library: s.Library, Device: s.Device, ScanElements: s.ScanElements, GainDB: s.GainDB, BandwidthHz: s.BandwidthHz,
		MultichipSync: s.MultichipSync, Loopback: s.Loopback,
		BufferFrames: s.BufferFrames, KernelBuffers: s.KernelBuffers, Overflow: iio.Overflow(s.Overflow),
	}
	for _, a := range s.Attributes {
		settings.Attributes = append(settings.Attributes, iio.Attribute{
			Device: a.Device, Channel: a.Channel, Output: a.Output, Debug: a.Debug, Name: a.Name, Value: scalarText(a.Value),
		})
	}
	return settings
}

// scalarText writes a value as sysfs reads it, without an exponent. A list or a table gives "".
func scalarText(value any) string {
	switch value := value.(type) {
	case string:
		return value
	case int64:
		return strconv.FormatInt(value, 10)
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64)
	case bool:
		if value {
			return "1"
		}
		return "0"
	}
	return ""
}

func iioTuning(c *config.Config) frontend.Tuning {
	return frontend.Tuning{CenterHz: c.Source.CenterHz, GainDB: c.Source.IIO.GainDB}
}

func iioOpener(c *config.Config, to hooks) frontend.Opener {
	settings := iioConfig(c)
	settings.Warn = to.warn
	return func(ctx context.Context) (frontend.Source, error) {
		tuning := to.tuning()
		settings.CenterHz, settings.GainDB = tuning.CenterHz, tuning.GainDB
		return iio.Open(ctx, settings)
	}
}
