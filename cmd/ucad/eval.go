package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/ucad-dsp/ucad/internal/command/eval"
	"github.com/ucad-dsp/ucad/internal/format/overwrite"
	"github.com/ucad-dsp/ucad/internal/format/units"
	"github.com/ucad-dsp/ucad/internal/source"
)

type evalOptions struct {
	settings             *settings
	preset, plotPath     string
	csv                  bool
	trials, dead         int
	seed                 uint64
	snrsDB               []float64
	methods              []string
	azimuth, elevation   string
	noiseSpreadDB        float64
	echoDB, backgroundDB *float64
}

func newEvalCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "eval",
		Short:   "Measure accuracy beside the Cramér-Rao bound, by seeded Monte Carlo",
		Example: "  ucad eval --preset figure2 --plot figure2.png\n  ucad eval --elements 5 --radius-wavelengths 0.3 --snr-db -10,0,10 --csv",
		Args:    cobra.NoArgs,
	}
	o := &evalOptions{settings: newSettings(command)}
	o.settings.add("snapshots", "estimator.snapshots", numberValue, "snapshots in a window (default 200)")
	o.settings.withSimulatedAntennas()
	o.settings.add("calibration", "array.calibration", textValue, "calibration file, for simulated antennas that are not ideal")
	o.settings.hide("variable")
	flags := command.Flags()
	flags.StringVar(&o.preset, "preset", "", eval.PresetNames+", in place of an array")
	flags.StringSliceVar(&o.methods, "refine", nil, "methods: none, subset, pairs, full, phase_ls, bound, bound_6 (default pairs,full,bound)")
	flags.Float64SliceVar(&o.snrsDB, "snr-db", nil, "SNRs per element (default -10,-5,0,5,10,20)")
	flags.StringVar(&o.azimuth, "azimuth-deg", "", "a value, or LOW:HIGH to draw from (default 0:360)")
	flags.StringVar(&o.elevation, "elevation-deg", "", "a value, or LOW:HIGH to draw from (default 0:55)")
	flags.Float64Var(&o.noiseSpreadDB, "noise-spread-db", 0, "spread of the elements' noise powers")
	flags.IntVar(&o.dead, "dead", 0, "number of elements that hear only noise")
	flags.Var(levelFlag(&o.echoDB), "echo-db", "add an echo of this level, such as -6, from 30° or more away")
	flags.Var(levelFlag(&o.backgroundDB), "background-db", "add noise from all round, this far over the receiver's")
	flags.IntVar(&o.trials, "trials", 1000, "windows for each row")
	flags.Uint64Var(&o.seed, "seed", 1, "the same seed gives the same figures")
	flags.BoolVar(&o.csv, "csv", false, "write CSV in place of a table")
	flags.StringVar(&o.plotPath, "plot", "", "also draw the errors into this .png or .svg `file`")
	command.RunE = func(command *cobra.Command, _ []string) error { return o.run(command) }
	return command
}

// levelFlag reads decibels, and leaves nil when it is not given.
func levelFlag(levelDB **float64) funcFlag {
	return funcFlag{"number", func(text string) error {
		value, err := units.Number(text)
		*levelDB = &value
		return err
	}}
}

func (o *evalOptions) run(command *cobra.Command) error {
	study, err := o.study()
	if err != nil {
		return err
	}
	scenarios := study.Scenarios(o.trials, o.seed)
	for i := range scenarios {
		if err := scenarios[i].Validate(); err != nil {
			return err
		}
	}
	var plotFormat string
	if o.plotPath != "" {
		if plotFormat, err = eval.PlotFormat(o.plotPath); err != nil {
			return err
		}
		if _, err := os.Stat(filepath.Dir(o.plotPath)); err != nil {
			return fmt.Errorf("--plot: %w; create the folder first", err)
		}
	}
	var done atomic.Int64
	stopProgress := showProgress("evaluating", int64(len(scenarios)*o.trials), done.Load)
	outcomes, err := eval.Run(command.Context(), scenarios, &done)
	stopProgress()
	switch {
	case err != nil:
	case o.csv:
		err = eval.WriteCSV(os.Stdout, outcomes)
	default:
		err = eval.WriteTable(os.Stdout, study.Title, outcomes)
	}
	if err != nil || o.plotPath == "" {
		return failed(err)
	}
	image, err := eval.Plot(plotFormat, study, outcomes)
	if err != nil {
		return failed(err)
	}
	return failed(os.WriteFile(o.plotPath, image, 0o666))
}

// study is the preset or the configured array, changed by the flags.
func (o *evalOptions) study() (*eval.Study, error) {
	study, err := o.baseStudy()
	if err != nil {
		return nil, err
	}
	if o.snrsDB != nil {
		study.SNRsDB = slices.Sorted(slices.Values(o.snrsDB))
	}
	for i := range study.Setups {
		setup := &study.Setups[i]
		if err := errors.Join(parseRange("--azimuth-deg", o.azimuth, &setup.AzimuthDeg), parseRange("--elevation-deg", o.elevation, &setup.ElevationDeg)); err != nil {
			return nil, err
		}
		setup.Dead, setup.EchoDB, setup.BackgroundDB = o.dead, o.echoDB, o.backgroundDB
		if o.noiseSpreadDB != 0 {
			setup.NoiseSpreadDB = o.noiseSpreadDB
		}
		if len(o.methods) > 0 {
			setup.Methods = nil
			for _, name := range o.methods {
				setup.Methods = append(setup.Methods, eval.Method(strings.ToLower(name)))
			}
		}
	}
	if o.preset == "" || o.azimuth != "" || o.elevation != "" || o.dead != 0 || o.noiseSpreadDB != 0 || o.echoDB != nil || o.backgroundDB != nil {
		study.Title = study.Describe()
	}
	return study, nil
}

func (o *evalOptions) baseStudy() (*eval.Study, error) {
	if o.preset != "" {
		if o.settings.path != "" || len(o.settings.values) > 0 {
			return nil, errors.New("a preset brings its own arrays; leave out either --preset, or the configuration and its flags")
		}
		return eval.Preset(strings.ToLower(o.preset))
	}
	cfg, err := o.settings.load()
	if err != nil {
		return nil, err
	}
	if err := overwrite.Check(o.plotPath, cfg.ReadFiles); err != nil {
		return nil, fmt.Errorf("--plot: %w", err)
	}
	antennas, truth := cfg.Antennas(), source.SimulatedAntennas(cfg)
	if antennas.Circle(cfg.Source.CenterHz).RadiusWavelengths == 0 {
		return nil, errors.New("the source's frequency is only known once it runs; pass --center-hz")
	}
	// A station's calibration corrects faults that ideal antennas lack.
	if truth.Coupling == "" && truth.Pattern == "" && len(truth.GainDB)+len(truth.PhaseDeg) == 0 {
		if o.settings.values["array.calibration"] != nil && antennas.Calibration != nil {
			return nil, errors.New("--calibration has nothing to correct on ideal antennas; add --coupling or --pattern, or set source.sim.phase_errors_deg")
		}
		antennas.Calibration = nil
	}
	estimator, err := antennas.Estimator(cfg.DOA(), cfg.Source.CenterHz)
	if err != nil {
		return nil, err
	}
	estimator.Conjugate = false
	setup := eval.AnyDirection(estimator, cfg.Estimator.Snapshots)
	setup.Antennas = truth
	return &eval.Study{Setups: []eval.Scenario{setup}, SNRsDB: []float64{-10, -5, 0, 5, 10, 20}}, nil
}

// parseRange leaves the range alone when the flag was not given.
func parseRange(flag, text string, into *eval.Range) error {
	if text == "" {
		return nil
	}
	lowText, highText, isRange := strings.Cut(text, ":")
	if !isRange {
		highText = lowText
	}
	low, lowErr := units.Number(lowText)
	high, highErr := units.Number(highText)
	if lowErr != nil || highErr != nil || !(-360 <= low && low <= high && high <= 720) {
		return fmt.Errorf("%s is %q; give an angle, or a range such as 20:70", flag, text)
	}
	*into = eval.Range{Low: low, High: high}
	return nil
}
