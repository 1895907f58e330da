package config

import (
	"context"
	"fmt"
	"strconv"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/iio"
)

// IIO is the [source.iio] table. What is not set is left to the driver, or as the board has it.
type IIO struct {
	Library       string         `toml:"library"`
	Device        string         `toml:"device"`
	ScanElements  []string       `toml:"scan_elements"`
	GainDB        *float64       `toml:"gain_db"`
	BandwidthHz   float64        `toml:"bandwidth_hz"`
	MultichipSync bool           `toml:"multichip_sync"`
	BufferFrames  int            `toml:"buffer_frames"`
	KernelBuffers int            `toml:"kernel_buffers"`
	Overflow      iio.Overflow   `toml:"overflow,lower"`
	Attributes    []IIOAttribute `toml:"attribute"`
}

// IIOAttribute is one [[source.iio.attribute]] table.
type IIOAttribute struct {
	Device  string `toml:"device"`
	Channel string `toml:"channel"`
	Output  bool   `toml:"output"`
	Debug   bool   `toml:"debug"`
	Name    string `toml:"name"`
	Value   any    `toml:"value"`
}

func defaultIIO() IIO { return IIO{} }

func (c *Config) fillIIODefaults() {
	if pairs := len(c.Source.IIO.ScanElements) / 2; c.Source.Channels == 0 {
		c.Source.Channels = pairs
	}
}

func (c *Config) validateIIO() error {
	if c.Source.Format != "" {
		c.warnf("source.format is ignored: the iio driver reads it from the device")
		c.Source.Format = ""
	}
	if err := c.iioConfig().Validate(); err != nil {
		return fmt.Errorf("[source.iio]: %w", err)
	}
	return nil
}

func (c *Config) iioConfig() iio.Config {
	s := &c.Source.IIO
	config := iio.Config{
		URI: c.Source.URI, CenterHz: c.Source.CenterHz, SampleRateHz: c.Source.SampleRateHz,
		Library: s.Library, Device: s.Device, ScanElements: s.ScanElements, GainDB: s.GainDB, BandwidthHz: s.BandwidthHz,
		MultichipSync: s.MultichipSync, BufferFrames: s.BufferFrames, KernelBuffers: s.KernelBuffers, Overflow: s.Overflow,
	}
	for _, a := range s.Attributes {
		config.Attributes = append(config.Attributes, iio.Attribute{
			Device: a.Device, Channel: a.Channel, Output: a.Output, Debug: a.Debug, Name: a.Name, Value: scalarText(a.Value),
		})
	}
	return config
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

func (c *Config) iioOpener(hooks Hooks) frontend.Opener {
	config := c.iioConfig()
	config.Warn = func(message string) { hooks.Log.Warn(message) }
	return func(ctx context.Context) (frontend.Source, error) { return iio.Open(ctx, config) }
}
