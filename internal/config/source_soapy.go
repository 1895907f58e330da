package config

// Soapy is the [source.soapy] table. What is not set stays as the radio has it.
type Soapy struct {
	Library     string         `toml:"library"`
	GainDB      *float64       `toml:"gain_db"`
	BandwidthHz float64        `toml:"bandwidth_hz"`
	Antennas    []string       `toml:"antennas"`
	ClockSource string         `toml:"clock_source"`
	TimeSource  string         `toml:"time_source"`
	StreamArgs  string         `toml:"stream_args"`
	Settings    []SoapySetting `toml:"setting"`
}

// SoapySetting is one [[source.soapy.setting]] table.
type SoapySetting struct {
	Channel *int   `toml:"channel"`
	Key     string `toml:"key"`
	Value   any    `toml:"value"`
}
