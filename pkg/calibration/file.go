// Package calibration measures, stores and checks each channel's gain and phase.
package calibration

import (
	"fmt"
	"math"
	"math/cmplx"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
)

const (
	formatVersion = 1
	// nearRatio of the frequency turns the phase of 1 m more cable by 8° at 433 MHz.
	nearRatio = 0.01
	maxGainDB = 200
)

// Set is the response of every element's channel, relative to element 0's
// phase and to the mean gain. Correcting divides by it.
type Set struct {
	FormatVersion int `toml:"format_version"`
	// FrequencyHz is where it was measured; 0 when unknown.
	FrequencyHz float64   `toml:"frequency_hz"`
	GainDB      []float64 `toml:"gain_db"`
	PhaseDeg    []float64 `toml:"phase_deg"`
}

// ReadFile reads and validates a calibration.
func ReadFile(path string) (*Set, error) {
	tree, err := tomlkeys.ReadFile(path)
	if err != nil {
		return nil, err
	}
	set, err := FromTree(tree)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return set, nil
}

// FromTree validates a calibration that is already parsed.
func FromTree(tree tomlkeys.Tree) (*Set, error) {
	var set Set
	// A later format may have keys that we lack; its version is the better message.
	version := tomlkeys.Tree{"format_version": tree["format_version"]}
	if err := tomlkeys.Decode(version, &set); err != nil || set.FormatVersion < 1 {
		return nil, fmt.Errorf("no format_version = %d, so this is no calibration; make one with `ucad calibrate`", formatVersion)
	}
	if set.FormatVersion > formatVersion {
		return nil, fmt.Errorf("format_version is %d, and this ucad reads up to %d; upgrade ucad", set.FormatVersion, formatVersion)
	}
	if err := tomlkeys.Decode(tree, &set); err != nil {
		return nil, err
	}
	if len(set.GainDB) != len(set.PhaseDeg) {
		return nil, fmt.Errorf("%d gains but %d phases; gain_db and phase_deg need one entry for each element", len(set.GainDB), len(set.PhaseDeg))
	}
	for n, gainDB := range set.GainDB {
		if math.Abs(gainDB) > maxGainDB {
			return nil, fmt.Errorf("gain_db[%d] is %g, beyond the limit of ±%d; calibrate again", n, gainDB, maxGainDB)
		}
	}
	return &set, nil
}

// Gains returns the complex responses; nil for no calibration.
func (s *Set) Gains() []complex128 {
	if s == nil {
		return nil
	}
	gains := make([]complex128, len(s.GainDB))
	for n := range gains {
		gains[n] = cmplx.Rect(math.Pow(10, s.GainDB[n]/20), s.PhaseDeg[n]*math.Pi/180)
	}
	return gains
}

// Warning says why the calibration may not hold at a frequency, or is empty.
func (s *Set) Warning(frequencyHz float64) string {
	if s == nil || s.FrequencyHz == 0 || frequencyHz == 0 || math.Abs(frequencyHz-s.FrequencyHz) <= nearRatio*s.FrequencyHz {
		return ""
	}
	return fmt.Sprintf("the calibration was measured at %g MHz and is used at %g MHz; cable phases change with frequency, so calibrate again there",
		s.FrequencyHz/1e6, frequencyHz/1e6)
}

// TOML is the file's text.
func (s *Set) TOML() string {
	var text strings.Builder
	fmt.Fprintf(&text, "# Each channel's response, element 0 first. Name this file in [array] calibration.\n")
	fmt.Fprintf(&text, "format_version = %d\nfrequency_hz = %.1f\n", formatVersion, s.FrequencyHz)
	list := func(key string, values []float64) {
		fmt.Fprintf(&text, "%s = [", key)
		for n, value := range values {
			if n%8 == 0 {
				text.WriteString("\n ")
			}
			fmt.Fprintf(&text, " %9.4f,", value)
		}
		text.WriteString("\n]\n")
	}
	list("gain_db", s.GainDB)
	list("phase_deg", s.PhaseDeg)
	return text.String()
}
