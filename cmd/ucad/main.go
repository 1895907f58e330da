// Command ucad finds the direction of transmitters with a uniform circular antenna array.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/ucad-dsp/ucad/internal/logging"
	"github.com/ucad-dsp/ucad/internal/version"
)

const (
	exitFailed = 1
	exitUsage  = 2
)

// runError is a failure while running. Any other error is bad usage or configuration.
type runError struct{ error }

func (e runError) Unwrap() error { return e.error }

// failed marks an error, if there is one, as a failure while running.
func failed(err error) error {
	if err == nil {
		return nil
	}
	return runError{err}
}

func main() { os.Exit(execute()) }

func execute() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// A second signal kills.
	context.AfterFunc(ctx, stop)
	err := newRootCommand().ExecuteContext(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintln(os.Stderr, "ucad:", logging.PrintableLines(err.Error()))
	if _, is := errors.AsType[runError](err); is {
		return exitFailed
	}
	return exitUsage
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "ucad",
		Short:         "Find the direction of transmitters with a uniform circular antenna array",
		Example:       "  ucad run                        live bearings from a simulated array\n  ucad replay capture.sigmf-meta  bearings from a recording",
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(command *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, command.CommandPath())
	})
	root.AddCommand(
		newRunCommand(), newReplayCommand(), newLocateCommand(), newCheckCommand(),
		newSimulateCommand(), newRecordCommand(), newCalibrateCommand(), newEvalCommand(),
	)
	return root
}
