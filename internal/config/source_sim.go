package config

import (
	"errors"
	"fmt"
	"slices"
)

// Sim is the [source.sim] table. Its embedded keys describe the one emitter of
// a scene that lists none.
type Sim struct {
	Emitter

	Seed       uint64       `toml:"seed"`
	Emitters   []Emitter    `toml:"emitter"`
	Background []Background `toml:"background"`
	Route      *Route       `toml:"route"`

	Coupling       string    `toml:"coupling,lower"`
	Pattern        string    `toml:"pattern,lower"`
	GainErrorsDB   []float64 `toml:"gain_errors_db"`
	PhaseErrorsDeg []float64 `toml:"phase_errors_deg"`

	GainDB    float64   `toml:"gain_db"`
	NoiseDB   []float64 `toml:"noise_db"`
	DCSpikeDB *float64  `toml:"dc_spike_db"`
	IQImageDB *float64  `toml:"iq_image_db"`
}

// Emitter is one [[source.sim.emitter]] table.
type Emitter struct {
	Arrival
	SNRDB            float64 `toml:"snr_db"`
	Modulation       string  `toml:"modulation,lower"`
	FrequencyHz      float64 `toml:"frequency_hz"`
	OffsetHz         float64 `toml:"offset_hz"`
	BandwidthHz      float64 `toml:"bandwidth_hz"`
	AzimuthDegPerS   float64 `toml:"azimuth_deg_per_s"`
	ElevationDegPerS float64 `toml:"elevation_deg_per_s"`
	StartS           float64 `toml:"start_s"`
	OnS              float64 `toml:"on_s"`
	OffS             float64 `toml:"off_s"`
	Echoes           []Echo  `toml:"echo"`
}

// Arrival is where a simulated wave comes from: a direction, or a place on the map.
type Arrival struct {
	AzimuthDeg   float64  `toml:"azimuth_deg"`
	ElevationDeg float64  `toml:"elevation_deg"`
	LatitudeDeg  *float64 `toml:"latitude_deg"`
	LongitudeDeg *float64 `toml:"longitude_deg"`
}

// Echo is one [[source.sim.emitter.echo]] table.
type Echo struct {
	Arrival
	// LevelDB is nil for the default.
	LevelDB  *float64 `toml:"level_db"`
	PhaseDeg float64  `toml:"phase_deg"`
	DelayS   float64  `toml:"delay_s"`
}

// Background is one [[source.sim.background]] table.
type Background struct {
	LevelDB    float64 `toml:"level_db"`
	AzimuthDeg float64 `toml:"azimuth_deg"`
	WidthDeg   float64 `toml:"width_deg"`
	Common     bool    `toml:"common"`
}

// Route is the [source.sim.route] table.
type Route struct {
	// Waypoints are pairs of latitude and longitude.
	Waypoints  [][]float64 `toml:"waypoints"`
	SpeedMPerS float64     `toml:"speed_m_per_s"`
	Loop       bool        `toml:"loop"`
}

// defaultSim is the source of the paper's Figure 2.
func defaultSim() Sim {
	return Sim{Emitter: Emitter{Arrival: Arrival{AzimuthDeg: 110, ElevationDeg: 46}, SNRDB: 10}, Seed: 1}
}

// CheckPlaces refuses a place on the map that lacks a coordinate.
func (s *Sim) CheckPlaces() error {
	for _, emitter := range append([]Emitter{s.Emitter}, s.Emitters...) {
		if emitter.halfPlaced() || slices.ContainsFunc(emitter.Echoes, Echo.halfPlaced) {
			return errors.New("[source.sim]: an emitter or its echo has half a position; set both latitude_deg and longitude_deg, or neither")
		}
	}
	if s.Route == nil {
		return nil
	}
	if len(s.Route.Waypoints) < 2 {
		return errors.New("source.sim.route.waypoints needs two or more, as in [[52.20, 0.11], [52.21, 0.13]]; a station that stands still has station.latitude_deg and station.longitude_deg")
	}
	for i, pair := range s.Route.Waypoints {
		if len(pair) != 2 {
			return fmt.Errorf("source.sim.route.waypoints[%d] has %d numbers; give [latitude, longitude]", i, len(pair))
		}
	}
	return nil
}

func (a Arrival) halfPlaced() bool { return (a.LatitudeDeg == nil) != (a.LongitudeDeg == nil) }

// SimulatesDrive reports whether the scene has a route. Its blocks, live or
// replayed, then bring a heading that has array.heading_deg in it already.
func (c *Config) SimulatesDrive() bool { return c.Source.Sim.Route != nil }
