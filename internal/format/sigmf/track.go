package sigmf

import (
	"encoding/json"
	"math"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Geolocation is a GeoJSON point: longitude, latitude and perhaps altitude.
type Geolocation struct {
	Type        string    `json:"type"`
	Coordinates []float64 `json:"coordinates"`
}

// UnmarshalJSON leaves a malformed point empty: the samples are good without it.
func (g *Geolocation) UnmarshalJSON(text []byte) error {
	const maxBytes = 4096
	type object Geolocation
	if len(text) > maxBytes || json.Unmarshal(text, (*object)(g)) != nil {
		*g = Geolocation{}
	}
	return nil
}

// Valid reports whether the point lies on the globe.
func (g *Geolocation) Valid() bool {
	return len(g.Coordinates) >= 2 && math.Abs(g.Coordinates[0]) <= 180 && math.Abs(g.Coordinates[1]) <= 90
}

// Track is where the station was during a capture, and how well that is known.
type Track struct {
	Geolocation     *Geolocation `json:"core:geolocation,omitzero"`
	SpeedMPerS      float64      `json:"ucad:speed_m_per_s,omitzero"`
	HeadingSigmaDeg float64      `json:"ucad:heading_sigma_deg,omitzero"`
	PositionStale   bool         `json:"ucad:position_stale,omitzero"`
	HeadingUnknown  bool         `json:"ucad:heading_unknown,omitzero"`
}

func trackOf(position iq.Position) Track {
	track := Track{SpeedMPerS: position.SpeedMPerS, HeadingSigmaDeg: position.HeadingSigmaDeg, PositionStale: position.Stale, HeadingUnknown: position.HeadingUnknown}
	if position.Known {
		track.Geolocation = &Geolocation{Type: "Point", Coordinates: []float64{position.LongitudeDeg, position.LatitudeDeg}}
	}
	return track
}

// Position is the track as blocks carry it.
func (t *Track) Position() iq.Position {
	position := iq.Position{SpeedMPerS: max(0, t.SpeedMPerS), HeadingSigmaDeg: max(0, t.HeadingSigmaDeg), Stale: t.PositionStale, HeadingUnknown: t.HeadingUnknown}
	if t.Geolocation == nil || !t.Geolocation.Valid() {
		return position
	}
	position.LongitudeDeg, position.LatitudeDeg = t.Geolocation.Coordinates[0], t.Geolocation.Coordinates[1]
	// Recorders without a fix write 0, 0.
	position.Known = position.LongitudeDeg != 0 || position.LatitudeDeg != 0
	return position
}
