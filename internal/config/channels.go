package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/scan"
)

// maxCompletePairs is all the pairs of twelve elements.
const maxCompletePairs = 66

// Channel is one [[channel]] table.
type Channel struct {
	FrequencyHz float64 `toml:"frequency_hz"`
	BandwidthHz float64 `toml:"bandwidth_hz"`
}

// Scan is the [scan] table.
type Scan struct {
	BandwidthHz float64 `toml:"bandwidth_hz"`
}

// Band is a stream as the channel filters read it.
func (c *Config) Band(stream iq.Stream) channel.Input {
	return channel.Input{Stream: stream, Conjugate: c.Source.Conjugate, Kernel: c.Estimator.Kernel}
}

// Scanning is the [scan] table applied to a stream, but for its estimator.
func (c *Config) Scanning(stream iq.Stream) scan.Config {
	return scan.Config{Input: c.Band(stream), BandwidthHz: c.Scan.BandwidthHz, Snapshots: c.Estimator.Snapshots}
}

// CheckTuned refuses a stream in which no frequency can be found.
func CheckTuned(stream iq.Stream) error {
	if stream.CenterHz == 0 || stream.SampleRateHz == 0 {
		return errors.New("channels and scans need the band's centre and width; set source.center_hz and source.sample_rate_hz, or pass --center-hz and --sample-rate-hz")
	}
	return nil
}

func (c *Config) validateChannels() error {
	if len(c.Channels) > channel.MaxChannels {
		return fmt.Errorf("%d channels are listed, and the limit is %d; list fewer, or let [scan] find them", len(c.Channels), channel.MaxChannels)
	}
	for i, listed := range c.Channels {
		if listed.FrequencyHz <= 0 || listed.BandwidthHz <= 0 {
			return fmt.Errorf("[[channel]] %d needs frequency_hz and bandwidth_hz, both above 0; the frequency is the one on the air, not an offset", i+1)
		}
		if first := slices.Index(c.Channels, listed); first < i {
			return fmt.Errorf("[[channel]] %d repeats [[channel]] %d; list each once", i+1, first+1)
		}
	}
	if c.Scan != nil && c.Scan.BandwidthHz <= 0 {
		return errors.New("[scan] needs the width of a channel; set scan.bandwidth_hz above 0, such as 12500")
	}
	if c.WholeBand() {
		return nil
	}
	stream := c.Stream()
	if err := CheckTuned(stream); err != nil {
		if c.Source.tellsTuning() {
			return nil // The pipeline checks the band when the first samples arrive.
		}
		return err
	}
	stream.Format = cmp.Or(stream.Format, iq.CF32LE)
	return c.checkBand(stream)
}

func (c *Config) checkBand(stream iq.Stream) error {
	if c.Scan != nil {
		// No array needs more pairs than this, but for a subset's.
		pairs := max(stream.Channels, min(stream.Channels*(stream.Channels-1)/2, maxCompletePairs))
		if err := c.Scanning(stream).Check(pairs); err != nil {
			return fmt.Errorf("[scan]: %w", err)
		}
	}
	if len(c.Channels) == 0 {
		return nil
	}
	var channels []channel.Channel
	for _, listed := range c.Channels {
		channels = append(channels, channel.Channel(listed))
	}
	if err := channel.Check(c.Band(stream), channels); err != nil {
		return fmt.Errorf("[[channel]]: %w", err)
	}
	return nil
}
