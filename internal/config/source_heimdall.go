package config

// Heimdall is the [source.heimdall] table.
type Heimdall struct {
	Version     int      `toml:"version"`
	ControlPort int      `toml:"control_port"`
	GainDB      *float64 `toml:"gain_db"`
}

func defaultHeimdall() Heimdall { return Heimdall{Version: 1} }
