package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/sigmf"
	"github.com/ucad-dsp/ucad/internal/format/units"
	"github.com/ucad-dsp/ucad/internal/logging"
	"github.com/ucad-dsp/ucad/internal/output/recorder"
)

// sigmfOutput is the flags of the commands that write a recording.
type sigmfOutput struct {
	name   string
	force  bool
	limits recorder.Limits
}

func newSigMFOutput(command *cobra.Command) *sigmfOutput {
	o, flags := &sigmfOutput{}, command.Flags()
	flags.StringVarP(&o.name, "out", "o", "", "`NAME` of the recording, without extension")
	flags.BoolVar(&o.force, "force", false, "replace a recording of that name")
	flags.Var(funcFlag{"time", func(text string) (err error) {
		o.limits.Duration, err = time.ParseDuration(text)
		if err != nil {
			o.limits.Duration, err = time.ParseDuration(text + "s")
		}
		if err != nil || o.limits.Duration <= 0 {
			return errors.New("give a time above 0, such as 30, 500ms or 2h")
		}
		return nil
	}}, "duration", "stop after this much signal, such as 30s or 2h")
	flags.Var(countFlag("number", &o.limits.Frames), "samples", "stop after this many samples of each channel")
	flags.Var(countFlag("bytes", &o.limits.Bytes), "size", "stop before the samples exceed this size, such as 500M or 2GiB")
	return o
}

// countFlag reads a whole number with a decimal or binary prefix.
func countFlag(typeName string, count *int64) funcFlag {
	return funcFlag{typeName, func(text string) error {
		text = strings.TrimSuffix(strings.ToUpper(strings.ReplaceAll(text, " ", "")), "B")
		unit := 1.0
		for power, prefix := range []string{"K", "M", "G", "T"} {
			if digits, binary := strings.CutSuffix(text, prefix+"I"); binary {
				text, unit = digits, math.Pow(1024, float64(power+1))
			}
		}
		number, err := units.Number(strings.Replace(text, "T", "e12", 1))
		number *= unit
		if err != nil || !(number >= 1 && number < 1<<62) {
			return errors.New("give a number from 1, such as 20000, 500M or 2Gi")
		}
		*count = int64(number)
		return nil
	}}
}

func (o *sigmfOutput) recorder(cfg *config.Config, description sigmf.Description) (*recorder.Recorder, error) {
	if o.name == "" {
		return nil, errors.New("name the recording with --out NAME")
	}
	return recorder.New(cfg, recorder.Options{Name: o.name, Overwrite: o.force, Limits: o.limits, Description: description})
}

// save records, shows the progress and sums up.
func save(ctx context.Context, saver *recorder.Recorder, source recorder.Source) error {
	stopProgress := showProgress("recording", saver.ExpectedFrames(), saver.Frames)
	err := saver.Run(ctx, source)
	stopProgress()
	if saver.Frames() > 0 {
		fmt.Fprintln(os.Stderr, logging.Printable(saver.Summary()))
	}
	return failed(err)
}
