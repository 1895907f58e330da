// Package config turns a TOML file, flags and a recording's metadata into
// validated settings.
package config

import (
	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/calibration"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

// Config is every setting. It is not changed after Load.
type Config struct {
	Array     Array     `toml:"array"`
	Source    Source    `toml:"source"`
	Estimator Estimator `toml:"estimator"`
	Channels  []Channel `toml:"channel"`
	Scan      *Scan     `toml:"scan"`
	Output    Output    `toml:"output"`
	HTTP      HTTP      `toml:"http"`
	Log       Log       `toml:"log"`
	Station   Station   `toml:"station"`

	// Calibration is nil when there is none.
	Calibration *calibration.Set
	// Warnings are for the caller to log.
	Warnings []string

	// given is what the user wrote, in the file and in flags.
	given tomlkeys.Tree
}

// Array is the [array] table. Exactly one of the two radii is set.
type Array struct {
	Elements          int     `toml:"elements"`
	RadiusM           float64 `toml:"radius_m"`
	RadiusWavelengths float64 `toml:"radius_wavelengths"`
	Order             string  `toml:"order,lower"`
	HeadingDeg        float64 `toml:"heading_deg"`
	CalibrationPath   string  `toml:"calibration"`
}

// Estimator is the [estimator] table.
type Estimator struct {
	Snapshots  int        `toml:"snapshots"`
	Refine     doa.Refine `toml:"refine,lower"`
	Subset     []int      `toml:"subset"`
	FalseAlarm float64    `toml:"false_alarm"`
	MinSNRDB   *float64   `toml:"min_snr_db"`
	Kernel     string     `toml:"kernel,lower"`
}

func defaults() *Config {
	return &Config{
		Array:     Array{Order: "ccw"},
		Source:    defaultSource(),
		Estimator: Estimator{Snapshots: 200, Refine: doa.RefinePairs, FalseAlarm: 1e-3, Kernel: "auto"},
		Output:    defaultOutput(),
		HTTP:      defaultHTTP(),
		Log:       defaultLog(),
	}
}

// Given reports whether the user set a dotted key, in the file or by a flag.
func (c *Config) Given(key string) bool { return tomlkeys.Has(c.given, key) }

// Mount is how the array sits on the map.
func (c *Config) Mount() array.Mount {
	return array.Mount{Clockwise: c.Array.Order == "cw", HeadingDeg: c.Array.HeadingDeg}
}

// Circle is the array at a frequency. A radius in wavelengths is taken at the
// configured centre or, with none, at firstCenterHz. Unknown frequencies are 0;
// a radius in metres then gives 0 too.
func (c *Config) Circle(frequencyHz, firstCenterHz float64) array.Circle {
	circle := array.Circle{Elements: c.Array.Elements, RadiusWavelengths: c.Array.RadiusWavelengths}
	centerHz := c.Source.CenterHz
	if centerHz == 0 {
		centerHz = firstCenterHz
	}
	switch {
	case c.Array.RadiusM > 0:
		circle.RadiusWavelengths = c.Array.RadiusM * frequencyHz / array.SpeedOfLightMPerS
	case frequencyHz > 0 && centerHz > 0:
		circle.RadiusWavelengths *= frequencyHz / centerHz
	}
	return circle
}

// DOA configures an estimator for the array at one wavelength.
func (c *Config) DOA(circle array.Circle) doa.Config {
	return doa.Config{
		Circle:      circle,
		Refine:      c.Estimator.Refine,
		Subset:      c.Estimator.Subset,
		FalseAlarm:  c.Estimator.FalseAlarm,
		MinSNRDB:    c.Estimator.MinSNRDB,
		Conjugate:   c.Source.Conjugate,
		Calibration: c.Calibration.Gains(),
		Kernel:      c.Estimator.Kernel,
	}
}

// WholeBand reports whether the whole band is the one channel.
func (c *Config) WholeBand() bool { return len(c.Channels) == 0 && c.Scan == nil }
