package config

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode"
	"unicode/utf8"
)

const maxNameRunes = 64

// Station is the [station] table. Both coordinates are set, or neither.
type Station struct {
	Name         string   `toml:"name"`
	LatitudeDeg  *float64 `toml:"latitude_deg"`
	LongitudeDeg *float64 `toml:"longitude_deg"`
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
