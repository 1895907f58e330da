package live

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/internal/output/fixfile"
	"github.com/ucad-dsp/ucad/internal/position/bearinglog"
	"github.com/ucad-dsp/ucad/internal/position/geodesy"
)

const (
	maxStations = 1024
	// A track gains a point every trackStepM. At maxTrackPoints, its older half loses every second one.
	trackStepM     = 10
	maxTrackPoints = 1024
	// A station that has been silent is listed for as long as its bearings last, and at least minListedTime.
	minListedTime = time.Hour
	maxStateRunes = 16
)

// station is as the map shows it, and as it is saved.
type station struct {
	Name         string    `json:"name"`
	State        string    `json:"state,omitempty"`
	Seen         time.Time `json:"seen"`
	LatitudeDeg  float64   `json:"latitude_deg"`
	LongitudeDeg float64   `json:"longitude_deg"`
	HeadingDeg   float64   `json:"heading_deg"`
	HeadingKnown bool      `json:"heading_known"`
	Stale        bool      `json:"position_stale"`
	// Track is pairs of latitude and longitude. Its points are never changed, so copies may share them.
	Track [][2]float64 `json:"track"`
}

func (s *station) point() geodesy.Point {
	return geodesy.Point{LatitudeDeg: s.LatitudeDeg, LongitudeDeg: s.LongitudeDeg}
}

// stations holds those with a position, by name.
type stations map[string]*station

func (all stations) see(entry *bearinglog.Entry, heard time.Time) {
	name := cmp.Or(bearinglog.Name(entry.Station), "unnamed")
	var at geodesy.Point
	if entry.HasPosition() {
		at = geodesy.Point{LatitudeDeg: *entry.LatitudeDeg, LongitudeDeg: math.Remainder(*entry.LongitudeDeg, 360)}
	}
	placed := entry.HasPosition() && at.Valid()
	s := all[name]
	if s == nil && placed && len(all) < maxStations {
		s = &station{Name: name}
		all[name] = s
	}
	// What comes late must not move the station back.
	if s == nil || heard.Before(s.Seen) {
		return
	}
	s.Seen = heard
	if entry.State != "" && len(entry.State) <= maxStateRunes {
		s.State = bearinglog.Name(entry.State)
	}
	if !placed {
		return
	}
	s.Stale, s.HeadingKnown = entry.PositionStale, entry.HeadingDeg != nil && !entry.HeadingUnknown
	if s.HeadingKnown {
		s.HeadingDeg = geodesy.WrapDeg(*entry.HeadingDeg)
	}
	if at != s.point() || len(s.Track) == 0 {
		s.LatitudeDeg, s.LongitudeDeg = at.LatitudeDeg, at.LongitudeDeg
		s.extendTrack()
	}
}

func (s *station) extendTrack() {
	if len(s.Track) > 0 {
		last := s.Track[len(s.Track)-1]
		if _, stepM := s.point().To(geodesy.Point{LatitudeDeg: last[0], LongitudeDeg: last[1]}); stepM < trackStepM {
			return
		}
	}
	if len(s.Track) >= maxTrackPoints {
		var thinned [][2]float64
		for i, p := range s.Track {
			if i%2 == 0 || i >= maxTrackPoints/2 {
				thinned = append(thinned, p)
			}
		}
		s.Track = thinned
	}
	s.Track = append(s.Track, [2]float64{fixfile.Round(s.LatitudeDeg, 6), fixfile.Round(s.LongitudeDeg, 6)})
}

func (all stations) expire(now time.Time, maxAge time.Duration) {
	maps.DeleteFunc(all, func(_ string, s *station) bool { return now.Sub(s.Seen) > max(maxAge, minListedTime) })
}

func (all stations) list() []station {
	list := make([]station, 0, len(all))
	for _, name := range slices.Sorted(maps.Keys(all)) {
		list = append(list, *all[name])
	}
	return list
}
