package config

import (
	"errors"
	"fmt"
)

const (
	minDwellS           = 0.05
	maxDwellS           = 86400
	maxSweepFrequencies = 1024
)

// Sweep is the [sweep] table. It visits the range, the frequencies and the listed channels.
type Sweep struct {
	StartHz       float64   `toml:"start_hz"`
	StopHz        float64   `toml:"stop_hz"`
	FrequenciesHz []float64 `toml:"frequencies_hz"`
	// DwellS is the least time on each band. Activity prolongs it by up to HoldS.
	DwellS float64 `toml:"dwell_s"`
	HoldS  float64 `toml:"hold_s"`
}

// Searches reports whether the sweep has more to visit than the listed channels.
func (s *Sweep) Searches() bool { return s.StopHz > 0 || len(s.FrequenciesHz) > 0 }

// Validate checks the table by itself.
func (s *Sweep) Validate() error {
	hasRange := s.StartHz != 0 || s.StopHz != 0
	switch {
	case hasRange && (s.StartHz <= 0 || s.StopHz <= s.StartHz || s.StopHz > maxFrequencyHz):
		return fmt.Errorf("the sweep runs from %.12g to %.12g Hz; set sweep.start_hz above 0, and sweep.stop_hz above that", s.StartHz, s.StopHz)
	case len(s.FrequenciesHz) > maxSweepFrequencies:
		return fmt.Errorf("sweep.frequencies_hz lists %d frequencies, and the limit is %d; sweep a range instead", len(s.FrequenciesHz), maxSweepFrequencies)
	case s.DwellS < minDwellS || s.DwellS > maxDwellS:
		return fmt.Errorf("sweep.dwell_s is %g; the limits are %g to %d seconds", s.DwellS, minDwellS, maxDwellS)
	case s.HoldS < 0 || s.HoldS > maxDwellS:
		return fmt.Errorf("sweep.hold_s is %g; the limits are 0 (no hold) to %d seconds", s.HoldS, maxDwellS)
	}
	for _, frequencyHz := range s.FrequenciesHz {
		if frequencyHz <= 0 || frequencyHz > maxFrequencyHz {
			return errors.New("sweep.frequencies_hz must list frequencies on the air, each above 0")
		}
	}
	return nil
}
