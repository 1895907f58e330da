package config

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	maxFrequencyHz = 1e15
	maxBufferMiB   = 4096
)

// Source is the [source] table. Zero means unknown, or left to the driver.
type Source struct {
	Driver       string    `toml:"driver,lower"`
	URI          string    `toml:"uri"`
	CenterHz     float64   `toml:"center_hz"`
	SampleRateHz float64   `toml:"sample_rate_hz"`
	Format       iq.Format `toml:"format"`
	Conjugate    bool      `toml:"conjugate"`
	RemoveDC     bool      `toml:"remove_dc"`
	// Channels is how many the receiver delivers. ChannelMap gives, for each
	// element, the receiver channel that it is wired to.
	Channels      int     `toml:"channels"`
	ChannelMap    []int   `toml:"channel_map"`
	StallTimeoutS float64 `toml:"stall_timeout_s"`
	BufferMiB     int     `toml:"buffer_mib"`

	Sim      Sim      `toml:"sim"`
	File     File     `toml:"file"`
	IIO      IIO      `toml:"iio"`
	Heimdall Heimdall `toml:"heimdall"`
	RTLSDR   RTLSDR   `toml:"rtlsdr"`

	// Paths are the files of the file driver, and Frames their length; 0 when unknown.
	Paths  []string
	Frames int64
	Stdin  *os.File
}

func defaultSource() Source {
	return Source{
		Driver: "sim", StallTimeoutS: 3, BufferMiB: 48,
		Sim: defaultSim(), IIO: defaultIIO(), Heimdall: defaultHeimdall(), RTLSDR: defaultRTLSDR(),
	}
}

// Hooks are what a running driver reports to.
type Hooks struct {
	Log *zap.Logger
	// OnAlignment keeps the slice that it is given.
	OnAlignment func([]frontend.Alignment)
}

// driver is one value of source.driver.
type driver struct {
	name string
	// fillDefaults runs before any validation, validate after that of [array] and [source].
	fillDefaults func()
	validate     func() error
	opener       func(Hooks) frontend.Opener
}

func (c *Config) driver() (driver, error) {
	var names []string
	for _, d := range []driver{
		{"sim", c.fillSimDefaults, c.validateSim, c.simOpener},
		{"file", c.fillFileDefaults, c.validateFile, c.fileOpener},
		{"stream", c.fillStreamDefaults, c.validateStream, c.streamOpener},
		{"iio", c.fillIIODefaults, c.validateIIO, c.iioOpener},
		{"heimdall", c.fillHeimdallDefaults, c.validateHeimdall, c.heimdallOpener},
		{"rtlsdr", c.fillRTLSDRDefaults, c.validateRTLSDR, c.rtlsdrOpener},
	} {
		if d.name == c.Source.Driver {
			return d, nil
		}
		names = append(names, d.name)
	}
	return driver{}, fmt.Errorf("source.driver is %q; use one of %s", c.Source.Driver, strings.Join(names, ", "))
}

// Opener connects to the configured source.
func (c *Config) Opener(hooks Hooks) frontend.Opener {
	d, _ := c.driver() // Load has validated it.
	return d.opener(hooks)
}

// ReceiverChannels is how many channels the source is expected to deliver.
func (c *Config) ReceiverChannels() int {
	if c.Source.Channels > 0 {
		return c.Source.Channels
	}
	if len(c.Source.ChannelMap) > 0 {
		return max(c.Array.Elements, slices.Max(c.Source.ChannelMap)+1)
	}
	return c.Array.Elements
}

// Stream is what the settings say of the samples, once mapped to the elements.
func (c *Config) Stream() iq.Stream {
	return iq.Stream{Format: c.Source.Format, Channels: c.Array.Elements, CenterHz: c.Source.CenterHz, SampleRateHz: c.Source.SampleRateHz}
}

// IsReceiver reports whether samples come from outside in real time. Such a
// source can stall or fail, and is reconnected.
func (s *Source) IsReceiver() bool { return s.Driver != "file" && s.Driver != "sim" }

// CanWait reports whether the source loses nothing by waiting for the pipeline.
func (s *Source) CanWait() bool { return s.Driver == "file" && !s.File.Paced }

// IsPipe reports whether reopening the source would only lose its place in the stream.
func (s *Source) IsPipe() bool {
	return s.Driver == "stream" && !strings.HasPrefix(strings.ToLower(s.URI), "tcp://")
}

// tellsTuning reports whether the frequency comes with the samples.
func (s *Source) tellsTuning() bool { return s.Driver == "heimdall" || s.Driver == "iio" }

func (s *Source) parseFormat() (err error) {
	if s.Format == "" {
		return nil
	}
	if s.Format, err = iq.ParseFormat(string(s.Format)); err != nil {
		return fmt.Errorf("source.format: %w", err)
	}
	return nil
}

func (c *Config) validateSource() error {
	s := &c.Source
	switch {
	case s.CenterHz < 0 || s.CenterHz > maxFrequencyHz:
		return fmt.Errorf("source.center_hz is %g; give a frequency in hertz, from 0 (unknown) to %g", s.CenterHz, maxFrequencyHz)
	case s.SampleRateHz < 0 || s.SampleRateHz > maxFrequencyHz || (s.SampleRateHz == 0 && c.Given("source.sample_rate_hz")):
		return fmt.Errorf("source.sample_rate_hz is %g; give a rate in hertz, above 0 and up to %g", s.SampleRateHz, maxFrequencyHz)
	case s.StallTimeoutS < 0.05 || s.StallTimeoutS > 86400:
		return fmt.Errorf("source.stall_timeout_s is %g; the limits are 0.05 to 86400 seconds", s.StallTimeoutS)
	case s.BufferMiB < 1 || s.BufferMiB > maxBufferMiB:
		return fmt.Errorf("source.buffer_mib is %d; the limits are 1 to %d", s.BufferMiB, maxBufferMiB)
	case s.Channels < 0 || s.Channels > maxElements:
		return fmt.Errorf("source.channels is %d; the limits are %d to %d", s.Channels, minElements, maxElements)
	}
	for element, channel := range s.ChannelMap {
		if channel < 0 || channel >= maxElements {
			return fmt.Errorf("source.channel_map names channel %d; receiver channels count from 0, up to %d", channel, maxElements-1)
		}
		if first := slices.Index(s.ChannelMap, channel); first < element {
			return fmt.Errorf("source.channel_map gives channel %d to elements %d and %d; name each channel once", channel, first, element)
		}
	}
	if len(s.ChannelMap) > 0 && len(s.ChannelMap) != c.Array.Elements {
		return fmt.Errorf("source.channel_map has %d entries and the array %d elements; list one receiver channel for each element", len(s.ChannelMap), c.Array.Elements)
	}
	return c.CheckChannels(c.ReceiverChannels())
}

// CheckChannels refuses a source whose channels do not serve the elements.
func (c *Config) CheckChannels(delivered int) error {
	switch channelMap := c.Source.ChannelMap; {
	case len(channelMap) > 0 && slices.Max(channelMap) >= delivered:
		return fmt.Errorf("source.channel_map names channel %d, but the source has %d channels; count them from 0", slices.Max(channelMap), delivered)
	case len(channelMap) == 0 && delivered != c.Array.Elements:
		return fmt.Errorf("the source has %d channels and the array %d elements; correct array.elements, or pick the channels with source.channel_map", delivered, c.Array.Elements)
	}
	return nil
}
