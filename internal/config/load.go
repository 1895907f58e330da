package config

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/pkg/calibration"
)

// Inputs are the places that settings come from. Flags win over the file, the
// file over a recording's metadata, and that over the defaults.
type Inputs struct {
	// Path names the TOML file, if any.
	Path string
	// Flags maps dotted keys to values; nil takes a key out of the file.
	Flags map[string]any
	// Recordings, if any, replace the configured source, and play once at full speed.
	Recordings []string
	// Stdin serves a recording or stream named "-".
	Stdin *os.File
}

// Load reads and validates the settings.
func Load(inputs Inputs) (*Config, error) {
	given, err := readGiven(inputs)
	if err != nil {
		return nil, err
	}
	c := defaults()
	c.given = given
	if err := tomlkeys.Decode(given, c); err != nil {
		return nil, err
	}
	c.Source.Stdin = inputs.Stdin
	if len(inputs.Recordings) > 0 {
		c.Source.Driver, c.Source.Paths, c.Source.File = "file", inputs.Recordings, File{}
	} else if c.Source.Driver == "file" && c.Source.URI != "" {
		c.Source.Paths = []string{inputs.resolve("source.uri", c.Source.URI)}
	}
	if err := c.Source.parseFormat(); err != nil {
		return nil, err
	}
	if c.Source.Driver == "file" {
		if err := c.adoptRecording(); err != nil {
			return nil, err
		}
	}
	if path := c.Array.CalibrationPath; path != "" {
		if c.Calibration, err = calibration.ReadFile(inputs.resolve("array.calibration", path)); err != nil {
			return nil, fmt.Errorf("array.calibration: %w", withPathRemedy(err))
		}
	}
	if err := c.validate(); err != nil {
		return nil, err
	}
	return c, nil
}

func readGiven(inputs Inputs) (tomlkeys.Tree, error) {
	given := tomlkeys.Tree{}
	if inputs.Path != "" {
		var err error
		if given, err = tomlkeys.ReadFile(inputs.Path); err != nil {
			return nil, withPathRemedy(err)
		}
		if err := tomlkeys.Decode(given, defaults()); err != nil {
			return nil, fmt.Errorf("%s: %w", inputs.Path, err)
		}
	}
	for key := range inputs.Flags {
		tomlkeys.Set(given, alternativeKey(key), nil)
	}
	for _, key := range slices.Sorted(maps.Keys(inputs.Flags)) {
		tomlkeys.Set(given, key, inputs.Flags[key])
	}
	return given, nil
}

// alternativeKey is the other way to give the same setting, or else the key itself.
func alternativeKey(key string) string {
	switch key {
	case "array.radius_m":
		return "array.radius_wavelengths"
	case "array.radius_wavelengths":
		return "array.radius_m"
	}
	return key
}

// resolve finds a file that the configuration names: beside that file, or
// failing that from the working directory.
func (in Inputs) resolve(key, path string) string {
	if _, byFlag := in.Flags[key]; byFlag || in.Path == "" || path == "-" || filepath.IsAbs(path) {
		return path
	}
	beside := filepath.Join(filepath.Dir(in.Path), path)
	if !exists(beside) && !exists(beside+".sigmf-meta") && (exists(path) || exists(path+".sigmf-meta")) {
		return path
	}
	return beside
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func withPathRemedy(err error) error {
	if _, is := errors.AsType[*fs.PathError](err); is {
		return fmt.Errorf("%w; check the path and its permissions", err)
	}
	return err
}
