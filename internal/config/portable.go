package config

import (
	"maps"
	"math"
	"reflect"
	"slices"

	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/pkg/calibration"
)

// CalibrationKey holds a whole calibration, as its file may not travel with a recording.
const CalibrationKey = "calibration"

// portableKeys are the settings that decide what records a given stream yields.
func portableKeys() []string {
	return []string{
		"array.elements", "array.radius_m", "array.radius_wavelengths", "array.order", "array.heading_deg",
		"source.conjugate", "source.remove_dc",
		"estimator.snapshots", "estimator.refine", "estimator.subset", "estimator.false_alarm", "estimator.min_snr_db",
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
		tree := tomlkeys.Tree{}
		for _, key := range tomlkeys.Keys(reflect.TypeFor[calibration.Set]()) {
			tree[key] = tomlkeys.Value(c.Calibration, key)
		}
		settings[CalibrationKey] = tree
	}
	return settings
}

// Adopt lets a recording's metadata, by dotted key, speak where the user is silent.
func (c *Config) Adopt(recorded map[string]any) (err error) {
	if tree, has := recorded[CalibrationKey].(tomlkeys.Tree); has && !c.Given("array.calibration") {
		if c.Calibration, err = calibration.FromTree(tree); err != nil {
			return err
		}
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
	c.warnOfDifferences(theirs, recorded)
	return c.Source.ParseFormat()
}

func (c *Config) overrides(key string) bool {
	switch key {
	case "channel", "scan":
		// Whoever names a channel does not want the recorded scan as well.
		return c.Given("channel") || c.Given("scan")
	case "array.elements":
		return c.Given(key) || len(c.Source.ChannelMap) > 0
	}
	return c.Given(key) || slices.ContainsFunc(Alternatives(key), c.Given)
}

func (c *Config) warnOfDifferences(theirs *Config, recorded map[string]any) {
	for _, key := range slices.Concat(portableKeys(), StreamKeys()) {
		if _, has := recorded[key]; !has || !c.Given(key) || Alternatives(key) != nil {
			continue
		}
		if ours, other := tomlkeys.Value(c, key), tomlkeys.Value(theirs, key); !alike(ours, other) {
			c.Warnf("%s is set to %v, but the recording says %v; the setting wins", key, ours, other)
		}
	}
	centerHz := c.Source.CenterHz
	ours := c.Antennas().Circle(centerHz).RadiusWavelengths
	other := theirs.Antennas().Circle(centerHz).RadiusWavelengths
	if other > 0 && math.Abs(ours-other) > 1e-3*other {
		key := "array.radius_wavelengths"
		if c.Array.RadiusM > 0 {
			key = "array.radius_m"
		}
		c.Warnf("%s gives a radius of %.4g wavelengths, but the recording says %.4g; the setting wins", key, ours, other)
	}
}

// alike forgives the rounding that numbers suffer in metadata.
func alike(a, b any) bool {
	if x, isFloat := a.(float64); isFloat {
		y, _ := b.(float64)
		return math.Abs(x-y) <= 1e-9*max(1, math.Abs(x))
	}
	return reflect.DeepEqual(a, b)
}
