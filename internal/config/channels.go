package config

// Channel is one [[channel]] table.
type Channel struct {
	FrequencyHz float64 `toml:"frequency_hz"`
	BandwidthHz float64 `toml:"bandwidth_hz"`
}

// Scan is the [scan] table.
type Scan struct {
	BandwidthHz float64 `toml:"bandwidth_hz"`
}

func (c *Config) validateChannels() error { return nil }
