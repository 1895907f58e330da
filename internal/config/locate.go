package config

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"
)

const (
	minSiteErrorDeg, maxSiteErrorDeg = 0.01, 45.0
	longestAgeS                      = 366 * 86400
)

// Locate is the [locate] table, for `ucad locate` and for a station that locates by itself.
type Locate struct {
	// SiteErrorDeg is 0 when it is to be judged from the bearings.
	SiteErrorDeg float64 `toml:"site_error_deg"`
	// MaxAgeS is 0 for bearings that never fade.
	MaxAgeS float64 `toml:"max_age_s"`
	// StatePath is the file that keeps the evidence over a restart, or empty.
	StatePath string `toml:"state_path"`
	// CoTURL is where fixes are sent as Cursor on Target, or empty.
	CoTURL string `toml:"cot_url"`
	// Stations are the URLs that `ucad locate` follows.
	Stations []string `toml:"stations"`
	// Bearings below MinFrequencyHz, and from MaxFrequencyHz up unless that is 0, are left to other locators.
	MinFrequencyHz float64 `toml:"min_frequency_hz"`
	MaxFrequencyHz float64 `toml:"max_frequency_hz"`
}

func defaultLocate() Locate { return Locate{MaxAgeS: 3600} }

// Covers reports whether a frequency is this locator's.
func (l *Locate) Covers(frequencyHz float64) bool {
	return frequencyHz >= l.MinFrequencyHz && (l.MaxFrequencyHz == 0 || frequencyHz < l.MaxFrequencyHz)
}

func (l *Locate) validate() error {
	switch {
	case l.SiteErrorDeg != 0 && (l.SiteErrorDeg < minSiteErrorDeg || l.SiteErrorDeg > maxSiteErrorDeg):
		return fmt.Errorf("locate.site_error_deg is %g; the limits are %g and %g degrees, or 0 to judge it from the bearings", l.SiteErrorDeg, minSiteErrorDeg, maxSiteErrorDeg)
	case l.MaxAgeS != 0 && (l.MaxAgeS < 1 || l.MaxAgeS > longestAgeS):
		return fmt.Errorf("locate.max_age_s is %g; the limits are 1 and %d seconds, or 0 for bearings that never fade", l.MaxAgeS, longestAgeS)
	case l.MinFrequencyHz < 0 || !l.Covers(l.MinFrequencyHz):
		return fmt.Errorf("locate.min_frequency_hz is %g and locate.max_frequency_hz is %g; give a range that runs upwards from 0 or more", l.MinFrequencyHz, l.MaxFrequencyHz)
	}
	if l.CoTURL != "" {
		target, err := url.Parse(l.CoTURL)
		if err != nil || target.Scheme != "udp" && target.Scheme != "tcp" || !isHostPort(target.Host) {
			return fmt.Errorf(`locate.cot_url is %q; give "udp://HOST:PORT" or "tcp://HOST:PORT"`, l.CoTURL)
		}
	}
	for i, station := range l.Stations {
		if !isWebURL(station) {
			// The value is not repeated, since it may hold a password.
			return fmt.Errorf(`station %d of locate.stations (--station) is no URL; give one such as "http://HOST:9478"`, i+1)
		}
	}
	return nil
}

// Map is the [map] table. With neither source of tiles, the map is a plain grid.
type Map struct {
	// TilesURL holds {z}, {x} and {y}.
	TilesURL string `toml:"tiles_url"`
	// TilesPath is a folder or a ZIP file of Z/X/Y.png, .jpg or .webp.
	TilesPath   string `toml:"tiles_path"`
	Attribution string `toml:"attribution"`
}

// TilesOrigin is the site that a browser must be allowed to load tiles from, or empty.
func (m *Map) TilesOrigin() string {
	if !isWebURL(m.TilesURL) {
		return ""
	}
	tiles, _ := url.Parse(m.TilesURL) // isWebURL has parsed it.
	return tiles.Scheme + "://" + tiles.Host
}

func (m *Map) validate() error {
	holds := func(part string) bool { return strings.Contains(m.TilesURL, part) }
	switch {
	case m.TilesURL == "":
	case m.TilesPath != "":
		return errors.New("map.tiles_url and map.tiles_path are both set; keep one")
	case m.TilesOrigin() == "" || strings.ContainsAny(m.TilesOrigin(), ";,'") || !holds("{z}") || !holds("{x}") || !holds("{y}"):
		return errors.New(`map.tiles_url is no template for tiles; give one such as "https://HOST/{z}/{x}/{y}.png", with a fixed host`)
	}
	return nil
}

func isWebURL(text string) bool {
	address, err := url.Parse(text)
	return err == nil && (address.Scheme == "http" || address.Scheme == "https") && address.Hostname() != ""
}

// ValidateLocator checks the tables that `ucad locate` reads. It needs no array and no source.
func (c *Config) ValidateLocator() error {
	return cmp.Or(c.Log.validate(), c.HTTP.validate(), c.MQTT.validate(), c.Locate.validate(), c.Map.validate())
}
