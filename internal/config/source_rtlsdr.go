package config

import (
	"errors"

	"github.com/ucad-dsp/ucad/pkg/frontend"
)

// RTLSDR is the [source.rtlsdr] table.
type RTLSDR struct{}

func defaultRTLSDR() RTLSDR { return RTLSDR{} }

func (c *Config) fillRTLSDRDefaults() {}

func (c *Config) validateRTLSDR() error { return errors.New("this build has no rtlsdr driver") }

func (c *Config) rtlsdrOpener(Hooks) frontend.Opener { return nil }
