package config

import (
	"errors"
	"fmt"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/stream"
)

func (c *Config) streamConfig() stream.Config {
	config := stream.Config{URI: c.Source.URI, Stream: c.Stream(), Stdin: c.Source.Stdin}
	config.Stream.Channels = c.ReceiverChannels()
	return config
}

func (c *Config) fillStreamDefaults() {}

func (c *Config) validateStream() error {
	if c.Source.Format == "" {
		return errors.New("a stream does not say its sample format; set source.format, such as ci16_le for iio_readdev or cf32_le for GNU Radio")
	}
	if _, err := stream.NewOpener(c.streamConfig()); err != nil {
		return fmt.Errorf("source.uri: %w", err)
	}
	return nil
}

func (c *Config) streamOpener(Hooks) frontend.Opener {
	open, _ := stream.NewOpener(c.streamConfig()) // Load has validated it.
	return open
}
