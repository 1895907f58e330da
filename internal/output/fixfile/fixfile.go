// Package fixfile writes fixes as JSON, GeoJSON, KML and Cursor on Target.
package fixfile

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/ucad-dsp/ucad/internal/format/units"
	"github.com/ucad-dsp/ucad/internal/position/geodesy"
	"github.com/ucad-dsp/ucad/pkg/locate"
)

// Fix is a fix as its readers see it.
type Fix struct {
	// ID stays while the frequency has bearings: the frequency, and the fix's rank on it.
	ID          string    `json:"id"`
	Time        time.Time `json:"time,omitzero"`
	FrequencyHz float64   `json:"frequency_hz,omitzero"`
	Status      string    `json:"status"`
	Bearings    int       `json:"bearings"`
	Places      int       `json:"places"`
	// One of these two is nil.
	*Ellipse
	*Way
}

// Ellipse holds the transmitter with a chance of 95%.
type Ellipse struct {
	LatitudeDeg    float64 `json:"latitude_deg"`
	LongitudeDeg   float64 `json:"longitude_deg"`
	SemiMajorM     float64 `json:"semi_major_m"`
	SemiMinorM     float64 `json:"semi_minor_m"`
	OrientationDeg float64 `json:"orientation_deg"`
	SiteErrorDeg   float64 `json:"site_error_deg"`
}

// Way is all that bearings without a range can tell.
type Way struct {
	FromLatitudeDeg  float64 `json:"from_latitude_deg"`
	FromLongitudeDeg float64 `json:"from_longitude_deg"`
	BearingDeg       float64 `json:"bearing_deg"`
}

// Station is where a station was last.
type Station struct {
	Name  string
	Point geodesy.Point
}

// Map is what a file holds.
type Map struct {
	Fixes    []Fix
	Stations []Station
	// Time is when it was made.
	Time time.Time
}

// Describe takes the fixes of one frequency.
func Describe(fixes []locate.Fix) []Fix {
	described := make([]Fix, len(fixes))
	for i, f := range fixes {
		d := Fix{ID: fmt.Sprintf("%.0f-%d", f.ChannelHz, i+1), Time: f.Time, FrequencyHz: Round(f.FrequencyHz, 3), Bearings: f.Bearings, Places: f.Places}
		latitudeDeg, longitudeDeg := Round(f.LatitudeDeg, 8), Round(f.LongitudeDeg, 8)
		if f.Bounded {
			d.Status = "ok"
			d.Ellipse = &Ellipse{
				latitudeDeg, longitudeDeg, max(0.001, Round(f.SemiMajorM, 3)), max(0.001, Round(f.SemiMinorM, 3)),
				math.Mod(Round(f.OrientationDeg, 2), 180), Round(f.SiteErrorDeg, 2),
			}
		} else {
			d.Status = "unbounded"
			d.Way = &Way{latitudeDeg, longitudeDeg, math.Mod(Round(f.BearingDeg, 2), 360)}
		}
		described[i] = d
	}
	return described
}

// Round keeps that many decimals.
func Round(value float64, decimals int) float64 {
	return math.Round(value*math.Pow10(decimals)) / math.Pow10(decimals)
}

// Format is a way to write a Map.
type Format struct {
	Name, ContentType string
	Write             func(io.Writer, *Map) error
}

// Formats lists them all, JSON Lines first.
func Formats() []Format {
	return []Format{
		{"jsonl", "application/jsonl", writeLines},
		{"geojson", "application/geo+json", writeGeoJSON},
		{"kml", "application/vnd.google-earth.kml+xml", writeKML},
		{"cot", "application/xml", writeCoT},
	}
}

func writeLines(w io.Writer, m *Map) error {
	encoder := json.NewEncoder(w)
	for i := range m.Fixes {
		if err := encoder.Encode(&m.Fixes[i]); err != nil {
			return err
		}
	}
	return nil
}

func (f *Fix) title() string {
	if f.FrequencyHz == 0 {
		return "Transmitter"
	}
	return units.FormatHertz(f.FrequencyHz)
}

func (f *Fix) summary() string {
	return fmt.Sprintf("95%% within %g m by %g m, from %d bearings at %d places", Round(f.SemiMajorM, 1), Round(f.SemiMinorM, 1), f.Bearings, f.Places)
}

// Centre is the fix itself.
func (e *Ellipse) Centre() geodesy.Point {
	return geodesy.Point{LatitudeDeg: e.LatitudeDeg, LongitudeDeg: e.LongitudeDeg}
}

// Outline is a closed ring that runs counter-clockwise. Its longitudes stay near the centre's, even beyond ±180°.
func (e *Ellipse) Outline() []geodesy.Point {
	const corners = 72
	ring := make([]geodesy.Point, corners+1)
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / corners)
		alongM, acrossM := e.SemiMajorM*cos, e.SemiMinorM*sin
		p := e.Centre().At(e.OrientationDeg-math.Atan2(acrossM, alongM)*180/math.Pi, math.Hypot(alongM, acrossM))
		ring[i] = geodesy.Point{LatitudeDeg: Round(p.LatitudeDeg, 8), LongitudeDeg: Round(e.LongitudeDeg+geodesy.TurnDeg(e.LongitudeDeg, p.LongitudeDeg), 8)}
	}
	ring[corners] = ring[0]
	return ring
}
