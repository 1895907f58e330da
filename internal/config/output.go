package config

import (
	"fmt"
)

// Output is the [output] table.
type Output struct {
	// Path is empty for no file, and "-" for standard output.
	Path string `toml:"path"`
}

// Log is the [log] table.
type Log struct {
	Level  string `toml:"level,lower"`
	Format string `toml:"format,lower"`
	// BearingIntervalS is 0 for no bearings in the log.
	BearingIntervalS float64 `toml:"bearing_interval_s"`
}

func defaultLog() Log { return Log{Level: "info", Format: "auto", BearingIntervalS: 1} }

func (l *Log) validate() error {
	switch l.Level {
	case "debug", "info", "warn", "error":
	default:
		return fmt.Errorf("log.level is %q; use debug, info, warn or error", l.Level)
	}
	switch l.Format {
	case "auto", "json", "console":
	default:
		return fmt.Errorf("log.format is %q; use auto, json or console", l.Format)
	}
	if interval := l.BearingIntervalS; interval != 0 && (interval < 0.1 || interval > 86400) {
		return fmt.Errorf("log.bearing_interval_s is %g; the limits are 0.1 to 86400 seconds, or 0 for no bearings in the log", interval)
	}
	return nil
}
