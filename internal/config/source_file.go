package config

import (
	"context"
	"errors"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/file"
)

// File is the [source.file] table.
type File struct {
	Paced bool `toml:"paced"`
	Loop  bool `toml:"loop"`
}

func (c *Config) fileConfig() file.Config {
	s := &c.Source
	return file.Config{
		Paths: s.Paths, Format: s.Format, Channels: c.ReceiverChannels(), SampleRateHz: s.SampleRateHz, CenterHz: s.CenterHz,
		IgnoreHeading: c.Given("array.heading_deg"), Paced: s.File.Paced, Loop: s.File.Loop, Stdin: s.Stdin,
	}
}

// describeRecording returns what the recording says of itself, by dotted key.
func (c *Config) describeRecording() (map[string]any, error) {
	if len(c.Source.Paths) == 0 {
		return nil, errors.New("the file driver needs a recording; set source.uri to its path")
	}
	info, err := file.Describe(c.fileConfig())
	if err != nil {
		return nil, err
	}
	c.Source.Frames = info.Frames
	recorded := map[string]any{}
	if info.Format != "" {
		recorded["source.format"] = string(info.Format)
	}
	if info.Channels > 0 {
		recorded["source.channels"], recorded["array.elements"] = info.Channels, info.Channels
	}
	if info.SampleRateHz > 0 {
		recorded["source.sample_rate_hz"] = info.SampleRateHz
	}
	if info.CenterHz > 0 {
		recorded["source.center_hz"] = info.CenterHz
	}
	return recorded, nil
}

func (c *Config) fillFileDefaults() {}

func (c *Config) validateFile() error { return nil }

func (c *Config) fileOpener(hooks Hooks) frontend.Opener {
	settings := c.fileConfig()
	settings.Warn = func(message string) { hooks.Log.Warn(message) }
	return func(ctx context.Context) (frontend.Source, error) { return file.Open(ctx, settings) }
}
