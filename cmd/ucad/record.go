package main

import (
	"github.com/spf13/cobra"

	"github.com/ucad-dsp/ucad/internal/format/sigmf"
	"github.com/ucad-dsp/ucad/internal/position"
	"github.com/ucad-dsp/ucad/internal/source"
)

func newRecordCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "record [flags] --out NAME",
		Short: "Save the configured source as SigMF",
		Long: "Save the configured source as NAME.sigmf-meta and NAME.sigmf-data, until a limit or Ctrl-C.\n" +
			"The geometry and the estimator's settings go with it, so that `ucad replay NAME` gives the live angles.",
		Example: "  ucad record --config station.toml --duration 30s --out capture",
		Args:    cobra.NoArgs,
	}
	output := newSigMFOutput(command)
	flags := newSettings(command).withEstimator().withDriver()
	command.RunE = func(command *cobra.Command, _ []string) error {
		cfg, err := flags.load()
		if err != nil {
			return err
		}
		recorder, err := output.recorder(cfg, sigmf.Description{Text: "Recorded from the " + cfg.Source.Driver + " driver"})
		if err != nil {
			return err
		}
		log := startLog(cfg)
		acquirer := source.New(cfg, log)
		if receiver := position.NewReceiver(position.SettingsOf(cfg), log); receiver != nil {
			go receiver.Run(command.Context())
			acquirer.OnBlock(receiver.Stamp)
		}
		return save(command.Context(), recorder, acquirer.Run)
	}
	return command
}
