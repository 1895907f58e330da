package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/overwrite"
	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/internal/format/units"
	"github.com/ucad-dsp/ucad/internal/logging"
	"github.com/ucad-dsp/ucad/internal/setup"
)

// settings are a command's --config, and its flags that stand for configuration keys.
type settings struct {
	command *cobra.Command
	path    string
	values  map[string]any
}

// valueKind is how a flag's text becomes a value. Its name shows in the help.
type valueKind string

const (
	textValue   valueKind = "string"
	numberValue valueKind = "number"
	switchValue valueKind = "bool"
)

// newFileSettings gives a command --config.
func newFileSettings(command *cobra.Command) *settings {
	s := &settings{command: command, values: map[string]any{}}
	command.Flags().SortFlags = false
	command.Flags().StringVarP(&s.path, "config", "c", "", "TOML configuration `file`; flags win over it")
	return s
}

// newSettings gives a command --config, --set, and flags for the array and the samples.
func newSettings(command *cobra.Command) *settings {
	s := newFileSettings(command)
	s.add("elements", "array.elements", numberValue, "number of elements")
	s.add("radius-m", "array.radius_m", numberValue, "radius of the array, such as 0.21 or 21cm")
	s.add("radius-wavelengths", "array.radius_wavelengths", numberValue, "radius in wavelengths at the centre frequency")
	s.add("order", "array.order", textValue, "ccw or cw: how the elements run, seen from above")
	s.add("heading-deg", "array.heading_deg", numberValue, "compass bearing of element 0")
	s.add("format", "source.format", textValue, "SigMF datatype of the samples, such as ci16_le")
	s.add("center-hz", "source.center_hz", numberValue, "centre frequency, such as 433.92e6 or 433.92MHz")
	s.add("sample-rate-hz", "source.sample_rate_hz", numberValue, "sample rate")
	s.add("conjugate", "source.conjugate", switchValue, "the samples have I and Q swapped")
	s.add("variable", "source.file.variable", textValue, "which array of a MATLAB or .npz file holds the samples")
	s.addFunc("set", "key=value", "any configuration key, such as source.sim.snr_db=0; repeatable", s.setAnyKey)
	return s
}

// withEstimator adds the flags of commands that estimate directions.
func (s *settings) withEstimator() *settings {
	s.add("calibration", "array.calibration", textValue, "calibration file")
	s.add("remove-dc", "source.remove_dc", switchValue, "subtract each window's mean")
	s.add("snapshots", "estimator.snapshots", numberValue, "snapshots in a window (default 200)")
	s.add("refine", "estimator.refine", textValue, "none, subset, pairs or full (default pairs)")
	s.add("kernel", "estimator.kernel", textValue, "auto, plain, avx2, avx512 or neon")
	s.add("cores", "processing.cores", numberValue, "use at most this many cores; 0 for all")
	s.addFunc("channel", "FREQ:BW", "a channel to watch, such as 433.92M:12.5k; repeatable", s.addChannel)
	s.add("scan", "scan.bandwidth_hz", numberValue, "find every signal, in channels of this width")
	return s
}

func (s *settings) withSimulatedAntennas() *settings {
	s.add("coupling", "source.sim.coupling", textValue, "dipoles: the simulated elements couple as half-wave dipoles do")
	s.add("pattern", "source.sim.pattern", textValue, "outward: the simulated elements face away from the centre")
	return s
}

func (s *settings) withDriver() *settings {
	s.add("driver", "source.driver", textValue, "sim, file, stream, iio, heimdall, rtlsdr or soapy (default sim)")
	s.add("uri", "source.uri", textValue, "where the driver finds its samples")
	return s
}

// hide leaves flags that mean nothing to the command out of its help.
func (s *settings) hide(names ...string) {
	for _, name := range names {
		s.command.Flags().Lookup(name).Hidden = true
	}
}

// add defines a flag that sets a dotted key.
func (s *settings) add(name, key string, kind valueKind, usage string) {
	s.addFunc(name, string(kind), usage, func(text string) (err error) {
		switch withUnit := units.ForKey(key); {
		case kind == numberValue && withUnit != nil:
			s.values[key], err = withUnit(text)
		case kind == numberValue:
			s.values[key], err = units.Number(text)
		case kind == switchValue:
			s.values[key], err = strconv.ParseBool(text)
		default:
			s.values[key] = text
		}
		return err
	})
	if kind == switchValue {
		s.command.Flags().Lookup(name).NoOptDefVal = "true"
	}
}

func (s *settings) addFunc(name, typeName, usage string, set func(string) error) {
	s.command.Flags().Var(funcFlag{typeName, set}, name, usage)
}

type funcFlag struct {
	typeName string
	set      func(string) error
}

func (f funcFlag) Set(text string) error { return f.set(text) }
func (f funcFlag) Type() string          { return f.typeName }
func (f funcFlag) String() string        { return "" }

func (s *settings) setAnyKey(assignment string) error {
	key, text, found := strings.Cut(assignment, "=")
	if !found {
		return fmt.Errorf("%q is not key=value", assignment)
	}
	// The shell has eaten the quotes of what is no other TOML value.
	var value any = text
	if tree, err := tomlkeys.Parse("value = " + text); err == nil {
		value = tree["value"]
	}
	s.values[strings.TrimSpace(key)] = value
	return nil
}

func (s *settings) addChannel(text string) error {
	frequency, bandwidth, _ := strings.Cut(text, ":")
	frequencyHz, frequencyErr := units.Hertz(frequency)
	bandwidthHz, bandwidthErr := units.Hertz(bandwidth)
	if frequencyErr != nil || bandwidthErr != nil {
		return fmt.Errorf("%q is not a frequency and a bandwidth, as in 433.92M:12.5k", text)
	}
	channels, _ := s.values["channel"].([]any)
	s.values["channel"] = append(channels, tomlkeys.Tree{"frequency_hz": frequencyHz, "bandwidth_hz": bandwidthHz})
	return nil
}

// load reads the configuration anew. Recordings replace its source.
func (s *settings) load(recordings ...string) (*config.Config, error) {
	cfg, err := setup.Load(setup.Inputs{Path: s.path, Flags: s.values, Recordings: recordings, Stdin: os.Stdin})
	if err != nil {
		return nil, err
	}
	return cfg, overwrite.CheckOpen("standard output", os.Stdout, cfg.ReadFiles)
}

// startLog returns the configured log, which has been told the configuration's warnings.
func startLog(cfg *config.Config) *zap.Logger {
	log := logging.New(os.Stderr, cfg.Log.Level, cfg.Log.Format)
	for _, warning := range cfg.Warnings {
		log.Warn(warning)
	}
	return log
}

// needsRecordings is the argument check of commands that read recordings.
func needsRecordings(command *cobra.Command, args []string) error {
	if len(args) == 0 {
		return fmt.Errorf("name a recording, as in `%s capture.sigmf-meta`", command.CommandPath())
	}
	return nil
}
