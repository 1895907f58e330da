package source

import (
	"fmt"
	"slices"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
)

// heldKey stores File.Held with a recording.
const heldKey = "receiver_channels"

// Recordable is Portable, with the receiver channel that each element came from if they were mapped.
func Recordable(c *config.Config) map[string]any {
	settings, held := c.Portable(), c.Source.File.Held
	if len(c.Source.ChannelMap) > 0 {
		held = slices.Clone(c.Source.ChannelMap)
		for element, channel := range held {
			if channel < len(c.Source.File.Held) {
				held[element] = c.Source.File.Held[channel]
			}
		}
	}
	if len(held) > 0 {
		settings[heldKey] = held
	}
	return settings
}

// followHeld makes the channel map, which names receiver channels, name the
// recording's. The station's own map is thus not applied a second time.
func followHeld(c *config.Config, stored any) error {
	s := &c.Source
	var tree struct {
		Held []int `toml:"receiver_channels"`
	}
	if err := tomlkeys.Decode(tomlkeys.Tree{heldKey: stored}, &tree); err != nil {
		return fmt.Errorf("the recording's metadata: %w", err)
	}
	s.File.Held, s.Channels = tree.Held, 0
	c.Forget("source.channels")
	if slices.Equal(s.ChannelMap, tree.Held) {
		s.ChannelMap = nil
	}
	for element, channel := range s.ChannelMap {
		s.ChannelMap[element] = slices.Index(tree.Held, channel)
		if s.ChannelMap[element] < 0 {
			return fmt.Errorf("source.channel_map names receiver channel %d, but the recording holds only %v; map those, or remove the map", channel, tree.Held)
		}
	}
	return nil
}
