package config

import (
	"fmt"
	"os"
	"slices"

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
	// PhasesRepeat is the owner's word that a power cycle or a retune does not void a calibration.
	PhasesRepeat bool `toml:"phases_repeat"`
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
	Soapy    Soapy    `toml:"soapy"`

	// Paths are the files of the file driver, and Frames their length; 0 when unknown.
	Paths  []string
	Frames int64
	Stdin  *os.File
	Traits
}

// Traits are what the driver says of its source, so that nothing else needs the driver's name.
type Traits struct {
	// Receiver sends samples from outside in real time. It can stall or fail, and is reconnected.
	Receiver bool
	// CanWait loses nothing by waiting for the pipeline.
	CanWait bool
	// Pipe would only lose its place in the stream by being reopened.
	Pipe bool
	// TellsTuning sends its frequency and rate with the samples.
	TellsTuning bool
	// Bursty sends frames that can be seconds apart.
	Bursty bool
	// Tunable changes its centre frequency and gain while it runs.
	Tunable bool
	// Synthetic builds its samples on source.conjugate.
	Synthetic bool
}

func defaultSource() Source {
	return Source{
		Driver: "sim", StallTimeoutS: 3, BufferMiB: 48,
		Sim: defaultSim(), IIO: defaultIIO(), Heimdall: defaultHeimdall(), RTLSDR: defaultRTLSDR(),
	}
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

// ParseFormat brings Format to its one spelling.
func (s *Source) ParseFormat() (err error) {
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
		return fmt.Errorf("source.channels is %d; the limits are %d to %d", s.Channels, MinElements, maxElements)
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
	return s.CheckChannels(c.ReceiverChannels(), c.Array.Elements)
}

// CheckChannels refuses a source whose channels do not serve the elements.
func (s *Source) CheckChannels(delivered, elements int) error {
	channelMap := s.ChannelMap
	switch {
	case len(channelMap) > 0 && slices.Max(channelMap) >= delivered:
		return fmt.Errorf("source.channel_map names channel %d, but the source has %d channels; count them from 0", slices.Max(channelMap), delivered)
	case len(channelMap) == 0 && delivered != elements:
		return fmt.Errorf("the source has %d channels and the array %d elements; correct array.elements, or pick the channels with source.channel_map", delivered, elements)
	}
	return nil
}
