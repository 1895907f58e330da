package config

import (
	"errors"

	"github.com/ucad-dsp/ucad/pkg/frontend"
)

func (c *Config) fillStreamDefaults() {}

func (c *Config) validateStream() error { return errors.New("this build has no stream driver") }

func (c *Config) streamOpener(Hooks) frontend.Opener { return nil }
