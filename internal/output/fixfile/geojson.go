package fixfile

import (
	"encoding/json"
	"io"
	"maps"
	"time"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/clip"

	"github.com/ucad-dsp/ucad/internal/position/geodesy"
)

// The features are our own types, since orb's geojson package brings a database driver with it.
type feature struct {
	Type       string         `json:"type"`
	Geometry   *geometry      `json:"geometry"`
	Properties map[string]any `json:"properties"`
}

type geometry struct {
	Type        string       `json:"type"`
	Coordinates orb.Geometry `json:"coordinates"`
}

func writeGeoJSON(w io.Writer, m *Map) error {
	features := []feature{}
	add := func(kind string, shape orb.Geometry, properties map[string]any) {
		f := feature{Type: "Feature", Properties: maps.Clone(properties)}
		f.Properties["kind"] = kind
		if shape != nil {
			f.Geometry = &geometry{shape.GeoJSONType(), shape}
		}
		features = append(features, f)
	}
	for _, f := range m.Fixes {
		properties := map[string]any{"name": f.title(), "fix_id": f.ID, "frequency_hz": f.FrequencyHz, "status": f.Status, "bearings": f.Bearings, "places": f.Places}
		if !f.Time.IsZero() {
			properties["time"] = f.Time.Format(time.RFC3339Nano)
		}
		if f.Ellipse == nil {
			add("fix", nil, properties)
			continue
		}
		properties["semi_major_m"], properties["semi_minor_m"], properties["orientation_deg"] = f.SemiMajorM, f.SemiMinorM, f.OrientationDeg
		add("fix", planar(f.Centre()), properties)
		if area := f.area(); len(area) == 1 {
			add("ellipse", area[0], properties)
		} else {
			add("ellipse", area, properties)
		}
	}
	for _, s := range m.Stations {
		add("station", planar(s.Point), map[string]any{"name": s.Name})
	}
	return json.NewEncoder(w).Encode(struct {
		Type     string    `json:"type"`
		Features []feature `json:"features"`
	}{"FeatureCollection", features})
}

func planar(p geodesy.Point) orb.Point { return orb.Point{p.LongitudeDeg, p.LatitudeDeg} }

// area is the ellipse, cut in two where it crosses the date line, as RFC 7946 asks.
func (e *Ellipse) area() (parts orb.MultiPolygon) {
	world := orb.Bound{Min: orb.Point{-180, -90}, Max: orb.Point{180, 90}}
	outline := aroundPole(e.Outline())
	for _, shiftDeg := range []float64{0, -360, 360, -720, 720} {
		var ring orb.Ring
		for _, p := range outline {
			ring = append(ring, orb.Point{p.LongitudeDeg + shiftDeg, p.LatitudeDeg})
		}
		if inside := clip.Ring(world, ring); len(inside) > 3 {
			parts = append(parts, orb.Polygon{inside})
		}
	}
	return parts
}

// aroundPole makes longitudes run on without a jump. A ring that goes round a pole is then closed along the map's edge.
func aroundPole(ring []geodesy.Point) []geodesy.Point {
	for i := 1; i < len(ring); i++ {
		turnDeg := geodesy.TurnDeg(ring[i-1].LongitudeDeg, ring[i].LongitudeDeg)
		ring[i].LongitudeDeg = Round(ring[i-1].LongitudeDeg+turnDeg, 8)
	}
	first, last := ring[0], ring[len(ring)-1]
	if first == last {
		return ring
	}
	// Counter-clockwise is eastwards around the north pole, and westwards around the south pole.
	poleDeg := Round((last.LongitudeDeg-first.LongitudeDeg)/4, 0)
	return append(ring, geodesy.Point{LatitudeDeg: poleDeg, LongitudeDeg: last.LongitudeDeg}, geodesy.Point{LatitudeDeg: poleDeg, LongitudeDeg: first.LongitudeDeg}, first)
}
