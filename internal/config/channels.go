package config

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/channel"
)

// Channel is one [[channel]] table.
type Channel struct {
	FrequencyHz float64 `toml:"frequency_hz"`
	BandwidthHz float64 `toml:"bandwidth_hz"`
}

// Scan is the [scan] table.
type Scan struct {
	BandwidthHz float64 `toml:"bandwidth_hz"`
}

// WholeBand reports whether the whole band is the one channel.
func (c *Config) WholeBand() bool { return len(c.Channels) == 0 && c.Scan == nil }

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
	return nil
}
