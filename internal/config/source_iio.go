package config

import (
	"errors"

	"github.com/ucad-dsp/ucad/pkg/frontend"
)

// IIO is the [source.iio] table.
type IIO struct{}

func defaultIIO() IIO { return IIO{} }

func (c *Config) fillIIODefaults() {}

func (c *Config) validateIIO() error { return errors.New("this build has no iio driver") }

func (c *Config) iioOpener(Hooks) frontend.Opener { return nil }
