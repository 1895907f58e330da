package config

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/pkg/calibration"
)

// CalibrationKey holds a whole calibration, as its file may not travel with a recording.
const CalibrationKey = "calibration"

// portableKeys are the settings that decide what records a given stream yields.
func portableKeys() []string {
	return []string{
		"array.elements", "array.radius_m", "array.radius_wavelengths", "array.positions_m", "array.order", "array.heading_deg",
		"source.conjugate", "source.remove_dc",
		"estimator.snapshots", "estimator.refine", "estimator.subset", "estimator.false_alarm", "estimator.min_snr_db",
		"estimator.max_sources", "estimator.sector_deg", "estimator.max_elevation_deg",
		"channel", "scan",
	}
}

// StreamKeys describe a recording's samples.
func StreamKeys() []string {
	return []string{"source.format", "source.channels", "source.center_hz", "source.sample_rate_hz"}
}

// Portable returns, by dotted key and fit for JSON, what a recording must store
// for a replay without a configuration to give the same records.
func (c *Config) Portable() map[string]any {
	settings := map[string]any{}
	for _, key := range portableKeys() {
		value := tomlkeys.Value(c, key)
		unusedRadius := Alternatives(key) != nil && value == 0.0
		if value != nil && !unusedRadius {
			settings[key] = value
		}
	}
	if c.Calibration != nil {
		settings[CalibrationKey] = c.Calibration
	}
	return settings
}

// Adopt lets a recording's metadata, by dotted key, speak where the user is silent.
func (c *Config) Adopt(recorded map[string]any) error {
	if err := c.adoptCalibration(recorded[CalibrationKey]); err != nil {
		return err
	}
	// Only these keys: a recording from elsewhere must not choose paths or ports.
	known := slices.Concat(portableKeys(), StreamKeys())
	theirs := defaults()
	for _, key := range slices.Sorted(maps.Keys(recorded)) {
		if !slices.Contains(known, key) {
			continue
		}
		single := tomlkeys.Tree{}
		tomlkeys.Set(single, key, recorded[key])
		if err := tomlkeys.Decode(single, theirs); err != nil {
			return err
		}
		if !c.overrides(key) {
			if err := tomlkeys.Decode(single, c); err != nil {
				return err
			}
		}
	}
	c.countPositions()
	c.warnOfDifferences(theirs, recorded)
	return c.Source.ParseFormat()
}

func (c *Config) adoptCalibration(stored any) error {
	if stored == nil || c.Given("array.calibration") {
		return nil
	}
	text, err := json.Marshal(stored)
	if err != nil {
		return err
	}
	set := new(calibration.Set)
	if err := set.UnmarshalJSON(text); err != nil {
		return fmt.Errorf(`%w, or set array.calibration = "" to do without`, err)
	}
	c.Calibration = set
	return nil
}

func (c *Config) overrides(key string) bool {
	switch key {
	case "channel", "scan":
		// Whoever names a channel does not want the recorded scan as well.
		return c.Given("channel") || c.Given("scan")
	case "array.elements":
		return c.Given(key) || c.Given("array.positions_m") || len(c.Source.ChannelMap) > 0
	case "array.positions_m":
		return c.givesShape()
	}
	return c.Given(key) || slices.ContainsFunc(Alternatives(key), c.Given)
}

func (c *Config) warnOfDifferences(theirs *Config, recorded map[string]any) {
	for _, key := range slices.Concat(portableKeys(), StreamKeys()) {
		if _, has := recorded[key]; !has || !c.Given(key) || Alternatives(key) != nil {
			continue
		}
		if ours, other := tomlkeys.Value(c, key), tomlkeys.Value(theirs, key); !alike(ours, other) {
			c.Warnf("%s is set to %s, but the recording says %s; the setting wins", key, describe(ours), describe(other))
		}
	}
	c.warnOfAnotherShape(theirs)
}

func (c *Config) warnOfAnotherShape(theirs *Config) {
	const tolerance = 1e-3
	if !c.givesShape() || c.Array.checkPositions() != nil || theirs.Array.checkPositions() != nil {
		return
	}
	theirs.countPositions()
	centerHz := c.Source.CenterHz
	ours := c.Antennas().Circle(centerHz).RadiusWavelengths
	other := theirs.Antennas().Circle(centerHz).RadiusWavelengths
	if other == 0 {
		return
	}
	if math.Abs(ours-other) > tolerance*other {
		c.Warnf("%s gives a radius of %.4g wavelengths, but the recording says %.4g; the setting wins", c.shapeKey(), ours, other)
		return
	}
	if c.Array.Elements != theirs.Array.Elements || c.Array.Elements < MinElements || c.Array.Elements > maxPositions {
		return
	}
	recorded := theirs.Antennas().Positions(centerHz)
	for n, at := range c.Antennas().Positions(centerHz) {
		if moved := at.Distance(recorded[n]); moved > 10*tolerance*other {
			c.Warnf("%s puts element %d %.2g wavelengths from where the recording has it; the setting wins", c.shapeKey(), n, moved)
			return
		}
	}
}

// describe writes a setting's value as it would be typed, and not as Go prints it.
func describe(value any) string {
	var parts []string
	switch value := value.(type) {
	case nil:
		return "nothing"
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64)
	case []any:
		for _, item := range value {
			parts = append(parts, describe(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case tomlkeys.Tree:
		for _, key := range slices.Sorted(maps.Keys(value)) {
			parts = append(parts, key+" = "+describe(value[key]))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	}
	return fmt.Sprint(value)
}

// alike forgives the rounding that numbers suffer in metadata.
func alike(a, b any) bool {
	if x, isFloat := a.(float64); isFloat {
		y, _ := b.(float64)
		return math.Abs(x-y) <= 1e-9*max(1, math.Abs(x))
	}
	return reflect.DeepEqual(a, b)
}
