// Package bearinglog reads bearings as stations and people write them: ucad's
// records and signals, CSV from a spreadsheet, and KrakenSDR's formats.
package bearinglog

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/ucad-dsp/ucad/pkg/locate"
)

const (
	maxNameRunes = 64
	// year9000Ms keeps a time within what RFC 3339 can write.
	year9000Ms = 2.2e14
)

// These are why a sound entry gives no bearing.
var (
	ErrNoBearing  = errors.New("no bearing")
	ErrNoPosition = errors.New("no position")
	ErrMarked     = errors.New("a stale position or an unknown heading")
)

// Entry is a record or a signal, with the fields that locating needs.
type Entry struct {
	Station         string   `json:"station"`
	Time            Time     `json:"time"`
	FrequencyHz     float64  `json:"frequency_hz"`
	BandwidthHz     float64  `json:"bandwidth_hz"`
	Status          string   `json:"status"`
	LatitudeDeg     *float64 `json:"latitude_deg"`
	LongitudeDeg    *float64 `json:"longitude_deg"`
	HeadingDeg      *float64 `json:"heading_deg"`
	HeadingSigmaDeg float64  `json:"heading_sigma_deg"`
	PositionStale   bool     `json:"position_stale"`
	HeadingUnknown  bool     `json:"heading_unknown"`
	Direction
	BearingSigmaDeg float64     `json:"bearing_sigma_deg"`
	RivalBearingDeg *float64    `json:"rival_bearing_deg"`
	Others          []Direction `json:"others"`

	// A live station numbers its entries within a session, and says when it heard them, by its own clock.
	Session  string `json:"session"`
	Sequence uint64 `json:"sequence"`
	HeardAt  Time   `json:"heard_at"`
	// State is set in what a live station says of itself, such as "streaming" or "offline".
	State string `json:"state"`
}

// Direction is one of the directions of a window.
type Direction struct {
	BearingDeg      *float64 `json:"bearing_deg"`
	AzimuthSigmaDeg float64  `json:"azimuth_sigma_deg"`
	Echo            bool     `json:"echo"`
}

// ParseJSON reads one entry.
func ParseJSON(text []byte) (*Entry, error) {
	var e Entry
	err := json.Unmarshal(text, &e)
	if wrong, is := errors.AsType[*json.UnmarshalTypeError](err); is {
		return nil, fmt.Errorf("%s cannot be a JSON %.30s", cmp.Or(strings.TrimPrefix(wrong.Field, "Direction."), "an entry"), wrong.Value)
	}
	return &e, err
}

// HasPosition reports whether both coordinates are given.
func (e *Entry) HasPosition() bool { return e.LatitudeDeg != nil && e.LongitudeDeg != nil }

// Bearings gives a bearing for each direction that is no echo.
func (e *Entry) Bearings() ([]locate.Bearing, error) {
	ambiguous := e.Status == "ambiguous"
	switch {
	case !slices.Contains([]string{"", "ok", "ambiguous", "no_signal", "bad_input"}, e.Status):
		return nil, fmt.Errorf("the status is %.40q, and not ok, ambiguous, no_signal or bad_input", e.Status)
	// Half of an ambiguous bearing would pass for a sure one.
	case e.BearingDeg == nil, ambiguous && e.RivalBearingDeg == nil, e.Status == "no_signal", e.Status == "bad_input":
		return nil, ErrNoBearing
	case e.PositionStale || e.HeadingUnknown:
		return nil, ErrMarked
	case !e.HasPosition():
		return nil, ErrNoPosition
	}
	var bearings []locate.Bearing
	for i, d := range append([]Direction{e.Direction}, e.Others...) {
		if d.Echo || d.BearingDeg == nil {
			continue
		}
		b := locate.Bearing{
			LatitudeDeg: *e.LatitudeDeg, LongitudeDeg: *e.LongitudeDeg, BearingDeg: *d.BearingDeg,
			SigmaDeg:    math.Hypot(d.AzimuthSigmaDeg, e.HeadingSigmaDeg),
			FrequencyHz: e.FrequencyHz, BandwidthHz: e.BandwidthHz, Time: e.Time.Time,
		}
		if i == 0 {
			b.SigmaDeg = max(b.SigmaDeg, e.BearingSigmaDeg)
		}
		if i == 0 && ambiguous {
			b.Ambiguous, b.RivalDeg = true, *e.RivalBearingDeg
		}
		if err := b.Validate(); err != nil {
			return nil, err
		}
		bearings = append(bearings, b)
	}
	return bearings, nil
}

// Name is a station's name as one short line of valid text.
func Name(given string) string {
	runes := []rune(strings.TrimSpace(given))
	runes = runes[:min(len(runes), maxNameRunes)]
	for i, r := range runes {
		if !unicode.IsGraphic(r) {
			runes[i] = ' '
		}
	}
	return string(runes)
}

// Time is a time in any form that has only one meaning. Text that is none is kept, since few uses need the time.
type Time struct {
	time.Time
	Unreadable string
}

// UnmarshalJSON takes a string or a number.
func (t *Time) UnmarshalJSON(text []byte) error {
	if string(text) != "null" {
		*t = parseTime(strings.Trim(string(text), `"`))
	}
	return nil
}

// parseTime takes a time without a zone as UTC, and a number as seconds or milliseconds since 1970.
func parseTime(text string) Time {
	if text == "" {
		return Time{}
	}
	for _, layout := range [...]string{
		time.RFC3339, "2006-01-02T15:04:05", "2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05", "2006-01-02 15:04:05 UTC", "2006-01-02 15:04",
		"2006-01-02T15:04:05Z0700", "2006-01-02 15:04:05Z0700", "2006-01-02 15:04:05 Z0700",
		"2006/01/02 15:04:05", "2006/01/02 15:04", "2.1.2006 15:04:05", "2.1.2006 15:04",
	} {
		if parsed, err := time.Parse(layout, text); err == nil {
			return Time{Time: parsed}
		}
	}
	const millisecondsFrom = 1e11
	number, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil || math.IsNaN(number) || number < 0 || number > year9000Ms:
		return Time{Unreadable: text}
	case number < millisecondsFrom:
		number *= 1e3
	}
	// A log that counts from 0 s has a time there too.
	return Time{Time: time.UnixMilli(max(1, int64(number))).UTC()}
}

// Megahertz is the whole number of them. A station numbers the entries of each on their own,
// and gives each its own MQTT topic, so that locators can split the frequencies.
// The frequency is rounded first, as it is when it is written.
func Megahertz(frequencyHz float64) int64 { return int64(math.Round(frequencyHz) / 1e6) }
