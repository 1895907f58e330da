package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/ucad-dsp/ucad/internal/command/replay"
	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/logging"
)

func newReplayCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "replay [flags] RECORDING...",
		Short: "Take bearings from a recording, at full speed",
		Long: "Take bearings from a recording: SigMF, WAV, NumPy, MATLAB, Heimdall frames or raw IQ, or - for standard input.\n" +
			"Several raw files are one channel each, in order. Records go to standard output, the summary to standard error.",
		Example: "  ucad replay capture.sigmf-meta\n  ucad replay --scan 12.5k --signals capture.sigmf-meta\n" +
			"  ucad replay --elements 8 --radius-wavelengths 0.4 --format ci16_le --csv capture.iq",
		Args: needsRecordings,
	}
	flags := newSettings(command).withEstimator()
	var options replay.Options
	command.Flags().BoolVar(&options.CSV, "csv", false, "write CSV in place of JSON Lines")
	command.Flags().BoolVar(&options.Signals, "signals", false, "write one line for each transmitter heard, in place of the records")
	command.RunE = func(command *cobra.Command, recordings []string) error {
		cfg, err := flags.load(recordings...)
		if err != nil {
			return err
		}
		return failed(runReplay(command.Context(), cfg, options))
	}
	return command
}

func runReplay(ctx context.Context, cfg *config.Config, options replay.Options) error {
	// Whoever feeds a pipe, or watches a terminal, is waiting for each record.
	watched := logging.IsTerminal(os.Stdout) && !options.Signals
	options.Unbuffered = watched || cfg.Source.Frames == 0
	r := replay.New(cfg, startLog(cfg), os.Stdout, options)
	stopProgress := func() {}
	if !watched {
		stopProgress = showProgress("replaying", cfg.Source.Frames, r.Frames)
	}
	err := r.Run(ctx)
	stopProgress()
	if err != nil {
		return err
	}
	fmt.Fprint(os.Stderr, r.Summary())
	if ctx.Err() != nil {
		return errors.New("interrupted before the end of the recording")
	}
	return nil
}
