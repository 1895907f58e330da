package config

import "fmt"

// Output is the [output] table.
type Output struct {
	// Path is empty for no file, and "-" for standard output.
	Path string `toml:"path"`
}

// HTTP is the [http] table.
type HTTP struct {
	Listen string `toml:"listen"`
}

// Log is the [log] table.
type Log struct {
	Level  string `toml:"level,lower"`
	Format string `toml:"format,lower"`
}

// Station is the [station] table.
type Station struct{}

func defaultOutput() Output { return Output{} }
func defaultHTTP() HTTP     { return HTTP{Listen: "127.0.0.1:9478"} }
func defaultLog() Log       { return Log{Level: "info", Format: "auto"} }

func (c *Config) validateStation() error {
	switch c.Log.Level {
	case "debug", "info", "warn", "error":
	default:
		return fmt.Errorf("log.level is %q; use debug, info, warn or error", c.Log.Level)
	}
	switch c.Log.Format {
	case "auto", "json", "console":
	default:
		return fmt.Errorf("log.format is %q; use auto, json or console", c.Log.Format)
	}
	return nil
}
