package source

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/stream"
)

func streamConfig(c *config.Config) stream.Config {
	settings := stream.Config{URI: c.Source.URI, Stream: c.Stream(), Stdin: c.Source.Stdin}
	settings.Stream.Channels = c.ReceiverChannels()
	return settings
}

func prepareStream(c *config.Config) error {
	overTCP := strings.HasPrefix(strings.ToLower(c.Source.URI), "tcp://")
	c.Source.Traits = config.Traits{Receiver: true, Pipe: !overTCP}
	return nil
}

func validateStream(c *config.Config) error {
	if c.Source.Format == "" {
		return errors.New("a stream does not say its sample format; set source.format, such as ci16_le for iio_readdev or cf32_le for GNU Radio")
	}
	if _, err := stream.NewOpener(streamConfig(c)); err != nil {
		return fmt.Errorf("source.uri: %w", err)
	}
	return nil
}

func streamOpener(c *config.Config, _ hooks) frontend.Opener {
	open, _ := stream.NewOpener(streamConfig(c)) // Load has validated it.
	return open
}
