package config

import (
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"

	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/pkg/calibration"
)

// calibrationKey holds a whole calibration, as its file may not travel with a recording.
const calibrationKey = "calibration"

// portableKeys are the settings that decide what records a given stream yields.
func portableKeys() []string {
	return []string{
		"array.elements", "array.radius_m", "array.radius_wavelengths", "array.order", "array.heading_deg",
		"source.conjugate", "source.remove_dc",
		"estimator.snapshots", "estimator.refine", "estimator.subset", "estimator.false_alarm", "estimator.min_snr_db",
		"channel", "scan",
	}
}

// streamKeys describe a recording's samples.
func streamKeys() []string {
	return []string{"source.format", "source.channels", "source.center_hz", "source.sample_rate_hz"}
}

// Portable returns, by dotted key and fit for JSON, what a recording must store
// for a replay without a configuration to give the same records.
func (c *Config) Portable() map[string]any {
	settings := map[string]any{}
	for _, key := range portableKeys() {
		value := tomlkeys.Value(c, key)
		if unusedRadius := alternativeKey(key) != key && value == 0.0; value != nil && !unusedRadius {
			settings[key] = value
		}
	}
	if c.Calibration != nil {
		tree := tomlkeys.Tree{}
		for _, key := range tomlkeys.Keys(reflect.TypeFor[calibration.Set]()) {
			tree[key] = tomlkeys.Value(c.Calibration, key)
		}
		settings[calibrationKey] = tree
	}
	return settings
}

// adoptRecording lets a recording's metadata speak where the user is silent.
func (c *Config) adoptRecording() error {
	recorded, err := c.describeRecording()
	if err != nil {
		return err
	}
	if err := c.adopt(recorded); err != nil {
		return fmt.Errorf("the recording's metadata: %w", err)
	}
	return c.Source.parseFormat()
}

func (c *Config) adopt(recorded map[string]any) (err error) {
	if tree, has := recorded[calibrationKey].(tomlkeys.Tree); has && !c.Given("array.calibration") {
		if c.Calibration, err = calibration.FromTree(tree); err != nil {
			return err
		}
	}
	// Only these keys: a recording from elsewhere must not choose paths or ports.
	known := slices.Concat(portableKeys(), streamKeys())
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
	return nil
}

func (c *Config) overrides(key string) bool {
	switch key {
	case "channel", "scan":
		// Whoever names a channel does not want the recorded scan as well.
		return c.Given("channel") || c.Given("scan")
	case "array.elements":
		return c.Given(key) || len(c.Source.ChannelMap) > 0
	}
	return c.Given(key) || c.Given(alternativeKey(key))
}

func (c *Config) warnOfDifferences(theirs *Config, recorded map[string]any) {
	for _, key := range slices.Concat(portableKeys(), streamKeys()) {
		if _, has := recorded[key]; !has || !c.Given(key) || alternativeKey(key) != key {
			continue
		}
		if ours, other := tomlkeys.Value(c, key), tomlkeys.Value(theirs, key); !alike(ours, other) {
			c.warnf("%s is set to %v, but the recording says %v; the setting wins", key, ours, other)
		}
	}
	centerHz := c.Source.CenterHz
	if ours, other := c.Circle(centerHz, centerHz).RadiusWavelengths, theirs.Circle(centerHz, centerHz).RadiusWavelengths; other > 0 && math.Abs(ours-other) > 1e-3*other {
		key := "array.radius_wavelengths"
		if c.Array.RadiusM > 0 {
			key = "array.radius_m"
		}
		c.warnf("%s gives a radius of %.4g wavelengths, but the recording says %.4g; the setting wins", key, ours, other)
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

func (c *Config) warnf(format string, args ...any) {
	c.Warnings = append(c.Warnings, fmt.Sprintf(format, args...))
}
