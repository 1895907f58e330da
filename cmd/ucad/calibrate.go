package main

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/ucad-dsp/ucad/internal/command/calibrate"
	"github.com/ucad-dsp/ucad/internal/format/units"
)

func newCalibrateCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "calibrate [flags] --out FILE (--azimuth-deg A,B,... | --beacon LAT,LON | --blind | --common) RECORDING...",
		Short: "Measure the channels' gains and the antennas' coupling, and check the wiring",
		Long: "Fit the richest model that the recordings support: each channel's gain and phase, then the antennas' coupling\n" +
			"(three directions, or one with --aligned), then a table by direction (24 or more). It says what it learnt, and how\n" +
			"wrong that will be in other directions. With two or more directions it names a wiring fault.",
		Example: "  ucad calibrate -c ucad.toml --out cal.toml --azimuth-deg 20,120,250 first.sigmf-meta second.sigmf-meta third.sigmf-meta\n" +
			"  ucad calibrate -c ucad.toml --out cal.toml --aligned --azimuth-deg 20 first.sigmf-meta\n" +
			"  ucad calibrate -c ucad.toml --out cal.toml --beacon 52.1004,-0.3521 --channel 433.92M:12.5k drive.sigmf-meta",
		Args: needsRecordings,
	}
	options := calibrate.Options{MinRangeM: 20}
	flags := command.Flags()
	flags.StringVar(&options.OutPath, "out", "", "calibration `file` to write; an earlier one is kept as .bak")
	flags.BoolVar(&options.Add, "add", false, "keep the file's other frequencies")
	flags.StringVar(&options.PlotPath, "plot", "", "also draw the errors before and after in a .png or .svg `file`")
	flags.Float64SliceVar(&options.AzimuthsDeg, "azimuth-deg", nil, "the source's azimuth, from element 0 towards element 1; one for each recording")
	flags.Float64SliceVar(&options.ElevationsDeg, "elevation-deg", []float64{0}, "its elevation; one for all recordings, or one for each")
	flags.BoolVar(&options.Aligned, "aligned", false, "the receivers and cables are equal, as on a KrakenSDR")
	flags.BoolVar(&options.Blind, "blind", false, "the azimuths are unknown; implies --aligned")
	flags.BoolVar(&options.Common, "common", false, "one signal was split to all inputs")
	flags.Var(funcFlag{"LAT,LON", func(text string) (err error) {
		options.Beacon, err = calibrate.ParseBeacon(text)
		return err
	}}, "beacon", "the source's position; the recording's track gives the azimuths")
	flags.Var(funcFlag{"length", func(text string) (err error) {
		options.MinRangeM, err = units.Metres(text)
		return err
	}}, "min-range-m", "leave out the track nearer to the beacon than this (default 20)")
	keys := newSettings(command)
	keys.add("remove-dc", "source.remove_dc", switchValue, "subtract the mean")
	keys.addFunc("channel", "FREQ:BW", "the source's channel, such as 433.92M:12.5k", keys.addChannel)
	command.RunE = func(command *cobra.Command, paths []string) error {
		return runCalibrate(command.Context(), options, keys, paths)
	}
	return command
}

// runCalibrate takes the raw channels: without an earlier calibration, and without a scan.
func runCalibrate(ctx context.Context, options calibrate.Options, keys *settings, paths []string) error {
	keys.values["array.calibration"], keys.values["scan"] = "", nil
	if _, named := keys.values["channel"]; options.Common && !named {
		keys.values["channel"] = []any{}
	}
	job, err := calibrate.New(options, paths, keys.load)
	if err != nil {
		return err
	}
	return failed(job.Run(ctx, calibrate.Console{Report: os.Stdout, Messages: os.Stderr, Log: startLog(job.Config()), Progress: showProgress}))
}
