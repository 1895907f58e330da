package config

// File is the [source.file] table.
type File struct {
	Paced bool `toml:"paced"`
	Loop  bool `toml:"loop"`

	// Held is the receiver channel in each channel of a recording that was made through a channel map.
	Held []int
	// Calibration is the one that the recording stores, as decoded JSON, or nil.
	Calibration any
}
