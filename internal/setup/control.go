package setup

import "github.com/ucad-dsp/ucad/internal/config"

// PrepareControl completes [http] and the tuning, once the driver has prepared the source.
func (in Inputs) PrepareControl(*config.Config) error { return nil }

// CheckTunings refuses settings that the pipeline cannot serve at a tuning that they ask for.
func CheckTunings(c *config.Config) error { return checkPipeline(c) }
