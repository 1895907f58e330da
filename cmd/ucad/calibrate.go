package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/pipeline"
	"github.com/ucad-dsp/ucad/internal/setup"
	"github.com/ucad-dsp/ucad/internal/source"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/calibration"
	"github.com/ucad-dsp/ucad/pkg/report"
)

type calibrateOptions struct {
	settings                   *settings
	outPath                    string
	azimuthsDeg, elevationsDeg []float64
	common                     bool
}

func newCalibrateCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "calibrate [flags] --out FILE (--azimuth-deg A --elevation-deg E | --common) RECORDING...",
		Short: "Measure each channel's gain and phase, and check the wiring",
		Long: "Measure each channel's gain and phase, from a source in a known direction or one signal split to all inputs.\n" +
			"With recordings from two or more directions it also names a reversed element order, swapped cables, or swapped I and Q.",
		Example: "  ucad calibrate -c ucad.toml --out cal.toml --common splitter.sigmf-meta\n" +
			"  ucad calibrate -c ucad.toml --out cal.toml --azimuth-deg 20,110 --elevation-deg 0 first.sigmf-meta second.sigmf-meta",
		Args: needsRecordings,
	}
	o := &calibrateOptions{}
	command.Flags().StringVar(&o.outPath, "out", "", "calibration `file` to write; an earlier one is kept as .bak")
	command.Flags().Float64SliceVar(&o.azimuthsDeg, "azimuth-deg", nil, "the source's azimuth, from element 0 towards element 1; one for each recording")
	command.Flags().Float64SliceVar(&o.elevationsDeg, "elevation-deg", []float64{0}, "its elevation; one for all recordings, or one for each")
	command.Flags().BoolVar(&o.common, "common", false, "one signal was split to all inputs")
	o.settings = newSettings(command)
	o.settings.add("remove-dc", "source.remove_dc", switchValue, "subtract the mean")
	o.settings.addFunc("channel", "FREQ:BW", "the source's channel, such as 433.92M:12.5k", o.settings.addChannel)
	command.RunE = func(command *cobra.Command, paths []string) error { return o.run(command.Context(), paths) }
	return command
}

// directions gives one for each recording. A common signal is a wave from the zenith.
func (o *calibrateOptions) directions(paths int) (directions []array.Direction, err error) {
	switch count := len(o.azimuthsDeg); {
	case o.common == (count > 0):
		return nil, errors.New("say where the signal came from: either --azimuth-deg with --elevation-deg, or --common")
	case o.common:
		return []array.Direction{{ElevationDeg: 90}}, nil
	case paths%count != 0:
		return nil, fmt.Errorf("%d azimuths for %d files; give one azimuth for each recording", count, paths)
	case len(o.elevationsDeg) != 1 && len(o.elevationsDeg) != count:
		return nil, fmt.Errorf("%d elevations for %d azimuths; give one for all, or one for each", len(o.elevationsDeg), count)
	}
	for i, azimuthDeg := range o.azimuthsDeg {
		elevationDeg := o.elevationsDeg[i%len(o.elevationsDeg)]
		if !(math.Abs(azimuthDeg) <= 360 && elevationDeg >= 0 && elevationDeg <= 90) {
			return nil, fmt.Errorf("azimuth %g°, elevation %g° is no direction; azimuths go up to 360°, and elevations from 0° to 90°", azimuthDeg, elevationDeg)
		}
		directions = append(directions, array.Direction{AzimuthDeg: azimuthDeg, ElevationDeg: elevationDeg})
	}
	return directions, nil
}

func (o *calibrateOptions) run(ctx context.Context, paths []string) error {
	directions, err := o.directions(len(paths))
	if err != nil {
		return err
	}
	if o.outPath == "" {
		return errors.New("name the file to write with --out")
	}
	if err := calibration.CheckReplaceable(o.outPath); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	var shots []calibration.Shot
	for recording := range slices.Chunk(paths, len(paths)/len(directions)) {
		cfg, err := o.load(recording)
		if err != nil {
			return err
		}
		shot, err := shoot(ctx, cfg, directions[len(shots)])
		if err != nil {
			return failed(fmt.Errorf("%s: %w", recording[0], err))
		}
		shots = append(shots, shot)
	}
	set, warnings, err := calibration.Solve(shots)
	if err != nil {
		return failed(err)
	}
	backupPath, err := set.Save(o.outPath)
	if err != nil {
		return failed(err)
	}
	printCalibration(set, warnings, o.outPath, backupPath)
	return nil
}

// load takes the raw channels: without an earlier calibration, and without a scan.
func (o *calibrateOptions) load(recording []string) (*config.Config, error) {
	values := o.settings.values
	values["array.calibration"], values["scan"] = "", nil
	if _, named := values["channel"]; o.common && !named {
		values["channel"] = []any{}
	}
	cfg, err := o.settings.load(recording...)
	if err != nil {
		return nil, err
	}
	if len(cfg.Channels) > 1 {
		return nil, fmt.Errorf("%d channels are configured; name the one with the known source with --channel FREQ:BW", len(cfg.Channels))
	}
	cfg.Scan = nil // The recording may have brought its own.
	return cfg, nil
}

func shoot(ctx context.Context, cfg *config.Config, from array.Direction) (calibration.Shot, error) {
	log := startLog(cfg)
	probe := calibration.NewProbe(cfg.Source.Conjugate, cfg.Source.RemoveDC && cfg.WholeBand())
	recording := source.New(cfg, log)
	p := pipeline.New(setup.Pipeline(cfg), pipeline.Options{Log: log, Emit: func([]report.Record) error { return nil }, Snapshots: probe.Add})
	stopProgress := showProgress("measuring", cfg.Source.Frames, func() int64 { return int64(recording.Status().ReceivedSamples) })
	err := errors.Join(recording.Run(ctx, p.Push), p.Close(), ctx.Err())
	stopProgress()
	if err != nil {
		return calibration.Shot{}, err
	}
	front, err := probe.Finish()
	if err != nil {
		return calibration.Shot{}, err
	}
	shot := calibration.Shot{Name: cfg.Source.Paths[0], Front: front, Expected: make([]complex128, cfg.Array.Elements)}
	cfg.Antennas().Circle(front.FrequencyHz).Steering(shot.Expected, from)
	return shot, nil
}

func printCalibration(set *calibration.Set, warnings []string, path, backupPath string) {
	fmt.Println("element  gain dB  phase °")
	for n, gain := range set.Model(make([]array.Point, set.Elements()), 0).Gains {
		fmt.Printf("%7d %8.2f %8.2f\n", n, 20*math.Log10(cmplx.Abs(gain)), cmplx.Phase(gain)*180/math.Pi)
	}
	for _, warning := range warnings {
		fmt.Fprintln(os.Stderr, "warning:", warning)
	}
	if backupPath != "" {
		fmt.Fprintln(os.Stderr, "The earlier calibration is kept as", backupPath)
	}
	fmt.Fprintf(os.Stderr, "Wrote %s. To use it, set calibration = %q under [array].\n", path, path)
}
