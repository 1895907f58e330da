// Package soapy receives from USRPs and other multichannel radios through
// SoapySDR 0.8, which it loads at run time. All channels come in one timed stream.
package soapy

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	maxChannels   = 1024
	installRemedy = "install SoapySDR and the radio's module (apt install libsoapysdr0.8 soapysdr0.8-module-uhd)"
)

// Config describes a radio. What is zero or nil stays as the radio has it, unless it is needed.
type Config struct {
	// Device picks the radio, as in "driver=uhd,addr=192.168.40.2". It is needed.
	Device string
	// Channels, CenterHz and SampleRateHz are needed. The radio's first channels are used.
	Channels               int
	CenterHz, SampleRateHz float64
	BandwidthHz            float64
	GainDB                 *float64
	// Antennas names one connector for all channels, or one for each.
	Antennas []string
	// ClockSource and TimeSource are the radio's own names, such as "external" or "gpsdo".
	ClockSource, TimeSource string
	// Settings are written in order, before tuning.
	Settings []Setting
	// Format is ci8, ci16_le or cf32_le; by default the nearest to the radio's own.
	Format iq.Format
	// StreamArguments go to the module, as in "spp=1000,WIRE=sc8".
	StreamArguments string
	// Library is a file name or a path; by default libSoapySDR.so.0.8.
	Library string
	// Warn, if not nil, is told what the operator should know but does not stop the stream.
	Warn func(message string)
}

// Setting is one of a module's own.
type Setting struct {
	// Channel is nil for a setting of the whole radio.
	Channel    *int
	Key, Value string
}

// formatName is SoapySDR's name for a format, or empty.
func formatName(format iq.Format) string {
	return map[iq.Format]string{iq.CI8: "CS8", iq.CI16LE: "CS16", iq.CF32LE: "CF32"}[format]
}

func (c Config) withDefaults() Config {
	c.Library = cmp.Or(c.Library, "libSoapySDR.so.0.8")
	if c.Warn == nil {
		c.Warn = func(string) {}
	}
	return c
}

// Validate checks all that can be checked without a radio.
func (c Config) Validate() error {
	positive := func(value float64) bool { return value > 0 && !math.IsInf(value, 0) }
	switch {
	case !strings.Contains(c.Device, "="):
		return fmt.Errorf(`uri %q names no radio; write SoapySDR's arguments, such as "driver=uhd,addr=192.168.40.2"; SoapySDRUtil --find lists them`, c.Device)
	case c.Channels < 1 || c.Channels > maxChannels:
		return fmt.Errorf("there are %d channels; use 1 to %d", c.Channels, maxChannels)
	case !positive(c.CenterHz) || !positive(c.SampleRateHz):
		return errors.New("a radio needs a frequency and a rate; set source.center_hz and source.sample_rate_hz")
	case c.BandwidthHz != 0 && !positive(c.BandwidthHz):
		return fmt.Errorf("bandwidth_hz is %v; use a positive number", c.BandwidthHz)
	case c.GainDB != nil && !(math.Abs(*c.GainDB) <= 200):
		return fmt.Errorf("gain_db is %v; use a gain that the radio has", *c.GainDB)
	case len(c.Antennas) > 1 && len(c.Antennas) != c.Channels:
		return fmt.Errorf("antennas has %d names for %d channels; give one for all, or one for each", len(c.Antennas), c.Channels)
	case c.Format != "" && formatName(c.Format) == "":
		return fmt.Errorf("source.format is %s; use ci8, ci16_le or cf32_le, or leave it to the radio", c.Format)
	}
	for i, setting := range c.Settings {
		switch {
		case setting.Key == "" || setting.Value == "":
			return fmt.Errorf("setting %d needs a key and a value", i+1)
		case setting.Channel != nil && (*setting.Channel < 0 || *setting.Channel >= c.Channels):
			return fmt.Errorf("setting %d is for channel %d; the channels are 0 to %d", i+1, *setting.Channel, c.Channels-1)
		}
	}
	return nil
}
