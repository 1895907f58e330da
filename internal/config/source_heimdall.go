package config

import (
	"errors"

	"github.com/ucad-dsp/ucad/pkg/frontend"
)

// Heimdall is the [source.heimdall] table.
type Heimdall struct{}

func defaultHeimdall() Heimdall { return Heimdall{} }

func (c *Config) fillHeimdallDefaults() {}

func (c *Config) validateHeimdall() error { return errors.New("this build has no heimdall driver") }

func (c *Config) heimdallOpener(Hooks) frontend.Opener { return nil }
