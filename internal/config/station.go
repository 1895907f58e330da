package config

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

const maxNameRunes = 64

// Station is the [station] table. Both coordinates are set, or neither.
type Station struct {
	Name         string   `toml:"name"`
	LatitudeDeg  *float64 `toml:"latitude_deg"`
	LongitudeDeg *float64 `toml:"longitude_deg"`
	// GPSD is the HOST:PORT of gpsd, or empty. With it, array.heading_deg counts from
	// the vehicle's nose, unless FixedHeading says that the array never turns.
	GPSD         string `toml:"gpsd"`
	FixedHeading bool   `toml:"fixed_heading"`
}

// Title is the name to show.
func (s *Station) Title() string { return cmp.Or(s.Name, "ucad") }

// Position is the configured position, if there is one.
func (s *Station) Position() iq.Position {
	if s.LatitudeDeg == nil || s.LongitudeDeg == nil {
		return iq.Position{}
	}
	return iq.Position{Known: true, LatitudeDeg: *s.LatitudeDeg, LongitudeDeg: *s.LongitudeDeg}
}

func (s *Station) validate() error {
	switch {
	case utf8.RuneCountInString(s.Name) > maxNameRunes:
		return fmt.Errorf("station.name has %d characters, and the limit is %d; shorten it", utf8.RuneCountInString(s.Name), maxNameRunes)
	case strings.ContainsFunc(s.Name, unicode.IsControl) || !utf8.ValidString(s.Name):
		return fmt.Errorf("station.name is %q; use one line of printable text", s.Name)
	case (s.LatitudeDeg == nil) != (s.LongitudeDeg == nil):
		return errors.New("the station has half a position; set both station.latitude_deg and station.longitude_deg, or neither")
	case s.GPSD != "" && !isHostPort(s.GPSD):
		return fmt.Errorf(`station.gpsd is %q; give HOST:PORT, such as "127.0.0.1:2947"`, s.GPSD)
	case s.LatitudeDeg == nil:
	case math.Abs(*s.LatitudeDeg) > 90:
		return fmt.Errorf("station.latitude_deg is %g; give decimal degrees from -90 (south) to 90 (north)", *s.LatitudeDeg)
	case math.Abs(*s.LongitudeDeg) > 180:
		return fmt.Errorf("station.longitude_deg is %g; give decimal degrees from -180 (west) to 180 (east)", *s.LongitudeDeg)
	}
	return nil
}

func isHostPort(address string) bool {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return false
	}
	number, err := strconv.ParseUint(port, 10, 16)
	return err == nil && host != "" && number > 0
}
