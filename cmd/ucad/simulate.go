package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/ucad-dsp/ucad/internal/output/recorder"
	"github.com/ucad-dsp/ucad/internal/source"
)

func newSimulateCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "simulate [flags] --out NAME",
		Short: "Write a simulated scene as SigMF",
		Long: "Write a simulated scene as NAME.sigmf-meta and NAME.sigmf-data, at full speed; one second of it by default.\n" +
			"The same settings give the same bytes. The metadata holds the true directions.",
		Example: "  ucad simulate --elements 8 --radius-wavelengths 0.4 --azimuth-deg 70 --snr-db 5 --out scene\n  ucad replay scene",
		Args:    cobra.NoArgs,
	}
	output := newSigMFOutput(command)
	flags := newSettings(command)
	flags.add("azimuth-deg", "source.sim.azimuth_deg", numberValue, "the emitter's azimuth (default 110)")
	flags.add("elevation-deg", "source.sim.elevation_deg", numberValue, "the emitter's elevation (default 46)")
	flags.add("snr-db", "source.sim.snr_db", numberValue, "signal-to-noise ratio per element (default 10)")
	flags.add("seed", "source.sim.seed", numberValue, "seed of the noise (default 1)")
	flags.withSimulatedAntennas().withEstimator().hide("variable", "cores")
	// A station's file serves too: its array is simulated, without the errors that its calibration corrects.
	flags.values["source.driver"], flags.values["array.calibration"] = "sim", nil
	command.RunE = func(command *cobra.Command, _ []string) error {
		cfg, err := flags.load()
		if err != nil {
			return err
		}
		if output.limits == (recorder.Limits{}) {
			output.limits.Duration = time.Second
		}
		scene := source.Simulation(cfg)
		saver, err := output.recorder(cfg, recorder.Truth(scene))
		if err != nil {
			return err
		}
		startLog(cfg)
		return save(command.Context(), saver, recorder.Simulated(scene))
	}
	return command
}
