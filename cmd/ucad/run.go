package main

import (
	"context"
	"errors"
	"os"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/daemon"
	"github.com/ucad-dsp/ucad/internal/web"
)

// exitDeadline after a signal is the last resort, for a daemon that is stuck before it runs, such as on opening a file.
const exitDeadline = 900 * time.Millisecond

func newRunCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "run [flags]",
		Short: "Take live bearings, and serve them on a page, an API and metrics",
		Long: "Take live bearings from the configured source, or with no configuration from a simulated array.\n" +
			"The page and the API can tune the station if http.control is true, as it is with no configuration file.\n" +
			"SIGHUP reloads the configuration and reopens the output. SIGTERM flushes and exits.",
		Example: "  ucad run\n  ucad run --config configs/busy-band.toml\n  ucad run --config /etc/ucad/ucad.toml --output bearings.jsonl",
		Args:    cobra.NoArgs,
	}
	flags := newSettings(command).withEstimator().withDriver()
	flags.add("listen", "http.listen", textValue, "HOST:PORT of the page, the API and the metrics (default 127.0.0.1:9478)")
	flags.add("output", "output.path", textValue, "file to append every record to; - is standard output")
	flags.add("log-level", "log.level", textValue, "debug, info, warn or error (default info)")
	flags.add("log-format", "log.format", textValue, "json, console or auto: console on a terminal (default auto)")
	command.RunE = func(command *cobra.Command, _ []string) error {
		var running atomic.Pointer[daemon.Daemon]
		context.AfterFunc(command.Context(), func() {
			time.Sleep(exitDeadline)
			if d := running.Load(); d != nil {
				time.Sleep(d.ExtraStopTime())
			}
			os.Exit(0)
		})
		d, err := daemon.New(func() (*config.Config, error) { return flags.load() })
		if errors.Is(err, web.ErrListen) {
			return failed(err)
		}
		if err != nil {
			return err
		}
		running.Store(d)
		return failed(d.Run(command.Context()))
	}
	return command
}
