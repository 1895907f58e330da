package config

// IIO is the [source.iio] table. What is not set is left to the driver, or as the board has it.
type IIO struct {
	Library       string         `toml:"library"`
	Device        string         `toml:"device"`
	ScanElements  []string       `toml:"scan_elements"`
	GainDB        *float64       `toml:"gain_db"`
	BandwidthHz   float64        `toml:"bandwidth_hz"`
	MultichipSync bool           `toml:"multichip_sync"`
	Loopback      bool           `toml:"loopback"`
	BufferFrames  int            `toml:"buffer_frames"`
	KernelBuffers int            `toml:"kernel_buffers"`
	Overflow      string         `toml:"overflow,lower"`
	Attributes    []IIOAttribute `toml:"attribute"`
}

func defaultIIO() IIO { return IIO{Loopback: true} }

// IIOAttribute is one [[source.iio.attribute]] table.
type IIOAttribute struct {
	Device  string `toml:"device"`
	Channel string `toml:"channel"`
	Output  bool   `toml:"output"`
	Debug   bool   `toml:"debug"`
	Name    string `toml:"name"`
	Value   any    `toml:"value"`
}
