// Command load feeds the real daemon 120 × 1 MS/s over loopback, while scraping
// it and holding a stuck client on its event stream. It then lets the source
// fall silent, and last overloads a second daemon. With -busy it feeds 16
// channels and the scan instead, and then shows that one core cannot keep up.
// It prints a Markdown table, and exits with 1 if a target is missed.
//
// From the top of the checkout: go run ./bench/load -steady 10m
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/ucad-dsp/ucad/bench/table"
)

const (
	longestPhase = 24 * time.Hour
	maxRateHz    = 1e9
)

// trial is the settings of a run, and its outcome.
type trial struct {
	binary, scratch        string
	steady, idle, overload time.Duration
	rateHz                 float64
	blockFrames            int
	awake, busy            bool

	missed bool
}

func main() {
	var t trial
	flag.StringVar(&t.binary, "ucad", "", "the daemon's binary; by default ./cmd/ucad is built")
	flag.DurationVar(&t.steady, "steady", 30*time.Second, "how long to feed in real time")
	flag.DurationVar(&t.idle, "idle", 15*time.Second, "how long the source is then silent")
	flag.DurationVar(&t.overload, "overload", 5*time.Second, "how long to feed beyond capacity")
	flag.BoolVar(&t.busy, "busy", false, "take 16 channels and the scan on 16 elements, in place of the whole band on 120")
	flag.Float64Var(&t.rateHz, "rate", 0, fmt.Sprintf("samples per second on each element; by default 1e6, or %g with -busy", busyRateHz))
	flag.IntVar(&t.blockFrames, "block", 0, fmt.Sprintf("frames that the source sends at a time; by default 512, or %d with -busy", segmentFrames))
	flag.BoolVar(&t.awake, "awake", false, "keep idle cores from sleeping in the steady phase, as idle=poll does")
	flag.Parse()
	if t.busy {
		t.rateHz, t.blockFrames = cmp.Or(t.rateHz, busyRateHz), cmp.Or(t.blockFrames, segmentFrames)
	}
	t.rateHz, t.blockFrames = cmp.Or(t.rateHz, 1e6), cmp.Or(t.blockFrames, 512)
	if flag.NArg() > 0 || min(t.steady, t.idle, t.overload) < time.Second || max(t.steady, t.idle, t.overload) > longestPhase ||
		!(t.rateHz >= 1e4 && t.rateHz <= maxRateHz) || t.blockFrames < 1 || t.blockFrames > segmentFrames {
		fmt.Fprintf(os.Stderr, "load: takes only flags: phases of 1s to %v, a rate of 1e4 to %g, and blocks of 1 to %d frames\n", longestPhase, maxRateHz, segmentFrames)
		os.Exit(2)
	}
	if err := t.run(); err != nil {
		fmt.Fprintln(os.Stderr, "load:", err)
		os.Exit(1)
	}
}

func (t *trial) run() (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if t.scratch, err = os.MkdirTemp("", "ucad-load"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(t.scratch)) }()
	if t.binary == "" {
		t.binary = filepath.Join(t.scratch, "ucad")
		if output, err := exec.CommandContext(ctx, "go", "build", "-o", t.binary, "./cmd/ucad").CombinedOutput(); err != nil {
			return fmt.Errorf("building ucad, which needs the top of the checkout as the working directory: %w\n%s", err, output)
		}
	}
	phases := t.wholeBandPhases
	if t.busy {
		phases = t.busyPhases
	}
	if err := phases(ctx); err != nil {
		return err
	}
	if t.missed {
		return errors.New("a target was missed")
	}
	return nil
}

// withDaemon runs a phase of a known length on a new daemon, and ends both if it overstays.
func (t *trial) withDaemon(ctx context.Context, s *scene, length time.Duration, phase func(context.Context, *feeder, *daemon) error, prefix ...string) error {
	ctx, cancel := context.WithTimeout(ctx, length+30*time.Second)
	defer cancel()
	source, err := newFeeder(ctx, t.scratch, s)
	if err != nil {
		return err
	}
	d, err := t.startDaemon(ctx, source.address(), s, prefix)
	if err != nil {
		return err
	}
	err = phase(ctx, source, d)
	if err = errors.Join(err, d.stop()); err != nil {
		return fmt.Errorf("%w\nthe daemon's log ends:\n%s", err, d.logTail())
	}
	return nil
}

func (t *trial) judge(what, measured, target string, met bool) {
	table.Row(what, measured, table.Verdict(target, met))
	t.missed = t.missed || !met
}
