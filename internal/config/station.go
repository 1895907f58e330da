package config

import (
	"errors"
	"fmt"
	"math"
	"net"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

const maxNameRunes = 64

// Output is the [output] table.
type Output struct {
	// Path is empty for no file, and "-" for standard output.
	Path string `toml:"path"`
}

// HTTP is the [http] table.
type HTTP struct {
	// Listen is empty for no server.
	Listen string `toml:"listen"`
}

// Log is the [log] table.
type Log struct {
	Level  string `toml:"level,lower"`
	Format string `toml:"format,lower"`
	// BearingIntervalS is 0 for no bearings in the log.
	BearingIntervalS float64 `toml:"bearing_interval_s"`
}

// Station is the [station] table. Both coordinates are set, or neither.
type Station struct {
	Name         string   `toml:"name"`
	LatitudeDeg  *float64 `toml:"latitude_deg"`
	LongitudeDeg *float64 `toml:"longitude_deg"`
}

func defaultOutput() Output { return Output{} }
func defaultHTTP() HTTP     { return HTTP{Listen: "127.0.0.1:9478"} }
func defaultLog() Log       { return Log{Level: "info", Format: "auto", BearingIntervalS: 1} }

func (c *Config) validateStation() error {
	for _, check := range []func() error{c.Log.validate, c.HTTP.validate, c.Station.validate} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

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

func (h *HTTP) validate() error {
	if h.Listen == "" {
		return nil
	}
	_, port, err := net.SplitHostPort(h.Listen)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return fmt.Errorf(`http.listen is %q; give HOST:PORT, such as "127.0.0.1:9478", or "" for no server`, h.Listen)
	}
	return nil
}

func (s *Station) validate() error {
	switch {
	case utf8.RuneCountInString(s.Name) > maxNameRunes:
		return fmt.Errorf("station.name has %d characters, and the limit is %d; shorten it", utf8.RuneCountInString(s.Name), maxNameRunes)
	case strings.ContainsFunc(s.Name, unicode.IsControl) || !utf8.ValidString(s.Name):
		return fmt.Errorf("station.name is %q; use one line of printable text", s.Name)
	case (s.LatitudeDeg == nil) != (s.LongitudeDeg == nil):
		return errors.New("the station has half a position; set both station.latitude_deg and station.longitude_deg, or neither")
	case s.LatitudeDeg == nil:
	case math.Abs(*s.LatitudeDeg) > 90:
		return fmt.Errorf("station.latitude_deg is %g; give decimal degrees from -90 (south) to 90 (north)", *s.LatitudeDeg)
	case math.Abs(*s.LongitudeDeg) > 180:
		return fmt.Errorf("station.longitude_deg is %g; give decimal degrees from -180 (west) to 180 (east)", *s.LongitudeDeg)
	}
	return nil
}
