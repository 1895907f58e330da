package config

import "github.com/ucad-dsp/ucad/internal/format/container"

// File is the [source.file] table.
type File struct {
	Paced bool `toml:"paced"`
	Loop  bool `toml:"loop"`
	// Variable names the samples in a file that holds several arrays.
	Variable string `toml:"variable"`

	// Held is the receiver channel in each channel of a recording that was made through a channel map.
	Held []int
	// Calibration is the one that the recording stores, as decoded JSON, or nil.
	Calibration any
	// Cache holds a compressed recording once it is unpacked.
	Cache *container.Cache
}
