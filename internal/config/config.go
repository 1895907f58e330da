// Package config holds the settings, one file for each table, and checks each
// value. It opens nothing: package setup reads the files and asks the drivers.
package config

import (
	"fmt"

	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/pkg/calibration"
)

// Config is every setting. It is not changed once it has been validated.
type Config struct {
	Array      Array      `toml:"array"`
	Source     Source     `toml:"source"`
	Estimator  Estimator  `toml:"estimator"`
	Channels   []Channel  `toml:"channel"`
	Scan       *Scan      `toml:"scan"`
	Processing Processing `toml:"processing"`
	Output     Output     `toml:"output"`
	HTTP       HTTP       `toml:"http"`
	Log        Log        `toml:"log"`
	Station    Station    `toml:"station"`
	Sweep      *Sweep     `toml:"sweep"`
	Recording  Recording  `toml:"recording"`
	MQTT       MQTT       `toml:"mqtt"`
	Locate     Locate     `toml:"locate"`
	Map        Map        `toml:"map"`

	// Calibration is nil when there is none.
	Calibration *calibration.Set
	// Warnings are for the caller to log.
	Warnings []string
	// ReadFiles are all the files that the command reads. It must write to none of them.
	ReadFiles []string
	// ReferenceHz is the centre at which a radius in wavelengths and the simulator's offsets
	// hold, once the receiver has been tuned away from it. 0 stands for Source.CenterHz.
	ReferenceHz float64

	// given is what the user wrote, in the file and in flags.
	given tomlkeys.Tree
}

func defaults() *Config {
	return &Config{
		Array:     defaultArray(),
		Source:    defaultSource(),
		Estimator: defaultEstimator(),
		HTTP:      defaultHTTP(),
		Log:       defaultLog(),
		Recording: DefaultRecording(),
		MQTT:      defaultMQTT(),
		Locate:    defaultLocate(),
	}
}

// Decode lays what the user wrote over the defaults. It checks keys and types, but no values.
func Decode(given tomlkeys.Tree) (*Config, error) {
	c := defaults()
	c.given = given
	if err := tomlkeys.Decode(given, c); err != nil {
		return nil, err
	}
	c.countPositions()
	return c, nil
}

// Given reports whether the user set a dotted key, in the file or by a flag.
func (c *Config) Given(key string) bool { return tomlkeys.Has(c.given, key) }

// Forget makes a key count as not given.
func (c *Config) Forget(key string) { tomlkeys.Set(c.given, key, nil) }

// Warnf adds to the Warnings.
func (c *Config) Warnf(format string, args ...any) {
	c.Warnings = append(c.Warnings, fmt.Sprintf(format, args...))
}

// Validate checks every table. The driver's own check comes once the array, the
// source and the station are known to be sound, and may complete the source.
func (c *Config) Validate(checkDriver func() error) error {
	for _, check := range []func() error{
		c.validateArray,
		c.validateSource,
		c.Station.validate,
		checkDriver,
		c.validateRadius,
		c.validateEstimator,
		c.validateChannels,
		c.Processing.validate,
		c.Log.validate,
		c.HTTP.validate,
		c.Recording.Validate,
		c.MQTT.validate,
		c.Locate.validate,
		c.Map.validate,
	} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}
