package config

// RTLSDR is the [source.rtlsdr] table. A serial is text or a whole number.
type RTLSDR struct {
	Serials        []any   `toml:"serials"`
	NoiseSerial    any     `toml:"noise_serial"`
	GainDB         float64 `toml:"gain_db"`
	BiasTees       []int   `toml:"bias_tees"`
	RecheckS       float64 `toml:"recheck_s"`
	Manual         bool    `toml:"manual"`
	Library        string  `toml:"library"`
	AllowDithering bool    `toml:"allow_dithering"`
}

func defaultRTLSDR() RTLSDR { return RTLSDR{GainDB: 15.7} }
