package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/logging"
	"github.com/ucad-dsp/ucad/internal/pipeline"
	"github.com/ucad-dsp/ucad/internal/setup"
	"github.com/ucad-dsp/ucad/internal/source"
	"github.com/ucad-dsp/ucad/pkg/report"
)

func newReplayCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "replay [flags] RECORDING...",
		Short: "Take bearings from a recording, at full speed",
		Long: "Take bearings from a recording: SigMF, raw IQ, NumPy or Heimdall frames, or - for standard input.\n" +
			"Several raw files are one channel each, in order. Records go to standard output, the summary to standard error.",
		Example: "  ucad replay capture.sigmf-meta\n  ucad replay --elements 8 --radius-wavelengths 0.4 --format ci16_le --csv capture.iq",
		Args:    needsRecordings,
	}
	flags := newSettings(command).withEstimator()
	csv := command.Flags().Bool("csv", false, "write CSV in place of JSON Lines")
	command.RunE = func(command *cobra.Command, recordings []string) error {
		cfg, err := flags.load(recordings...)
		if err != nil {
			return err
		}
		return failed(replay(command.Context(), cfg, *csv))
	}
	return command
}

func replay(ctx context.Context, cfg *config.Config, csv bool) error {
	log := startLog(cfg)
	out := bufio.NewWriterSize(os.Stdout, 256<<10)
	encode := (*report.Record).AppendJSON
	if csv {
		encode = (*report.Record).AppendCSV
		fmt.Fprint(out, report.CSVHeader)
	}
	var summary report.Summary
	// Whoever feeds a pipe, or watches a terminal, is waiting for each record.
	watched := logging.IsTerminal(os.Stdout)
	prompt := watched || cfg.Source.Frames == 0
	recording := source.New(cfg, log)
	p := pipeline.New(setup.Pipeline(cfg), pipeline.Options{Log: log, Expected: cfg.Stream(), Emit: func(records []report.Record) error {
		for i := range records {
			summary.Add(&records[i])
			if _, err := out.Write(encode(&records[i], out.AvailableBuffer())); err != nil {
				return fmt.Errorf("writing the records: %w", err)
			}
		}
		if prompt {
			return out.Flush()
		}
		return nil
	}})

	stopProgress := func() {}
	if !watched {
		stopProgress = showProgress("replaying", cfg.Source.Frames, func() int64 { return int64(recording.Status().ReceivedSamples) })
	}
	began := time.Now()
	var err error
	if p.PrefersPull(cfg.Source.Frames) {
		err = recording.RunFile(ctx, p.Pull)
	} else {
		err = recording.Run(ctx, p.Push)
	}
	err = cmp.Or(err, p.Close())
	stopProgress()
	if flushErr := out.Flush(); err == nil && flushErr != nil {
		err = fmt.Errorf("writing the records: %w", flushErr)
	}
	if err != nil {
		return err
	}
	status := report.Status{Source: recording.Status(), Processing: p.Status()}
	fmt.Fprint(os.Stderr, summary.Text(&status, cfg.Estimator.Snapshots, time.Since(began)))
	if ctx.Err() != nil {
		return errors.New("interrupted before the end of the recording")
	}
	return nil
}
