package config

// Sim is the [source.sim] table. Its first keys describe the one emitter of a
// scene that lists none.
type Sim struct {
	AzimuthDeg       float64 `toml:"azimuth_deg"`
	ElevationDeg     float64 `toml:"elevation_deg"`
	SNRDB            float64 `toml:"snr_db"`
	Modulation       string  `toml:"modulation,lower"`
	OffsetHz         float64 `toml:"offset_hz"`
	BandwidthHz      float64 `toml:"bandwidth_hz"`
	AzimuthDegPerS   float64 `toml:"azimuth_deg_per_s"`
	ElevationDegPerS float64 `toml:"elevation_deg_per_s"`
	StartS           float64 `toml:"start_s"`
	OnS              float64 `toml:"on_s"`
	OffS             float64 `toml:"off_s"`

	Seed      uint64    `toml:"seed"`
	NoiseDB   []float64 `toml:"noise_db"`
	DCSpikeDB *float64  `toml:"dc_spike_db"`
	Emitters  []Emitter `toml:"emitter"`
}

// Emitter is one [[source.sim.emitter]] table.
type Emitter struct {
	AzimuthDeg       float64 `toml:"azimuth_deg"`
	ElevationDeg     float64 `toml:"elevation_deg"`
	SNRDB            float64 `toml:"snr_db"`
	Modulation       string  `toml:"modulation,lower"`
	OffsetHz         float64 `toml:"offset_hz"`
	BandwidthHz      float64 `toml:"bandwidth_hz"`
	AzimuthDegPerS   float64 `toml:"azimuth_deg_per_s"`
	ElevationDegPerS float64 `toml:"elevation_deg_per_s"`
	StartS           float64 `toml:"start_s"`
	OnS              float64 `toml:"on_s"`
	OffS             float64 `toml:"off_s"`
}

// defaultSim is the source of the paper's Figure 2.
func defaultSim() Sim { return Sim{AzimuthDeg: 110, ElevationDeg: 46, SNRDB: 10, Seed: 1} }
