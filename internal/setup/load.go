// Package setup turns a TOML file, flags and a recording's metadata into
// validated settings, and gives each stage its own few of them.
package setup

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/overwrite"
	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/internal/source"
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
func Load(inputs Inputs) (*config.Config, error) {
	given, err := readGiven(inputs)
	if err != nil {
		return nil, err
	}
	c, err := config.Decode(given)
	if err != nil {
		return nil, err
	}
	if err := inputs.prepareSource(c); err != nil {
		return nil, err
	}
	inputs.listReadFiles(c)
	if path := c.Array.CalibrationPath; path != "" {
		path = inputs.resolve("array.calibration", path)
		c.ReadFiles = append(c.ReadFiles, path)
		c.Calibration, err = calibration.ReadFile(path)
		if err != nil {
			return nil, fmt.Errorf("array.calibration: %w", withPathRemedy(err))
		}
	}
	if err := inputs.PrepareControl(c); err != nil {
		return nil, err
	}
	if err := inputs.PrepareLocating(c); err != nil {
		return nil, err
	}
	if err := c.Validate(func() error { return source.Validate(c) }); err != nil {
		return nil, err
	}
	if err := CheckTunings(c); err != nil {
		return nil, err
	}
	if path := c.Output.Path; path != "" && path != "-" {
		if err := overwrite.Check(path, c.ReadFiles); err != nil {
			return nil, fmt.Errorf("output.path: %w", err)
		}
	}
	return c, nil
}

// listReadFiles adds the configuration, and standard input where that holds the samples.
func (in Inputs) listReadFiles(c *config.Config) {
	if in.Path != "" {
		c.ReadFiles = append(c.ReadFiles, in.Path)
	}
	switch {
	case slices.Contains(c.Source.Paths, "-"), c.Source.Pipe && (c.Source.URI == "-" || c.Source.URI == ""):
		c.ReadFiles = append(c.ReadFiles, "/dev/stdin")
	case c.Source.Pipe:
		c.ReadFiles = append(c.ReadFiles, c.Source.URI)
	}
}

func readGiven(inputs Inputs) (given tomlkeys.Tree, err error) {
	given = tomlkeys.Tree{}
	if inputs.Path != "" {
		if given, err = tomlkeys.ReadFile(inputs.Path); err != nil {
			return nil, withPathRemedy(err)
		}
		if _, err := config.Decode(given); err != nil {
			return nil, fmt.Errorf("%s: %w", inputs.Path, err)
		}
	}
	for key := range inputs.Flags {
		for _, replaced := range config.Alternatives(key) {
			tomlkeys.Set(given, replaced, nil)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(inputs.Flags)) {
		tomlkeys.Set(given, key, inputs.Flags[key])
	}
	return given, nil
}

func (in Inputs) prepareSource(c *config.Config) error {
	c.Source.Stdin = in.Stdin
	if len(in.Recordings) > 0 {
		c.Source.Driver, c.Source.Paths, c.Source.File = "file", in.Recordings, config.File{Variable: c.Source.File.Variable}
	} else if c.Source.Driver == "file" && c.Source.URI != "" {
		c.Source.Paths = []string{in.resolve("source.uri", c.Source.URI)}
	}
	if err := c.Source.ParseFormat(); err != nil {
		return err
	}
	return source.Prepare(c)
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
