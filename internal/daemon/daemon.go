// Package daemon is `ucad run`: it joins the pipeline, the publishers and the
// web server, and answers to signals and to systemd.
package daemon

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/logging"
	"github.com/ucad-dsp/ucad/internal/output"
	"github.com/ucad-dsp/ucad/internal/pipeline"
	"github.com/ucad-dsp/ucad/internal/setup"
	"github.com/ucad-dsp/ucad/internal/source"
	"github.com/ucad-dsp/ucad/internal/version"
	"github.com/ucad-dsp/ucad/internal/web"
	"github.com/ucad-dsp/ucad/pkg/metrics"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	// After a signal the pipeline has pipelineTime to stop, stuck or not. The output has
	// outputTime alongside it and flushTime after it, and then the log has flushTime.
	pipelineTime = 650 * time.Millisecond
	outputTime   = 400 * time.Millisecond
	flushTime    = 100 * time.Millisecond
	// lingerTime is what a slow reader gets when a live source has ended by itself.
	lingerTime = 5 * time.Second
	// garbageMiB may pile up between two collections.
	garbageMiB = 8
)

// Daemon runs once.
type Daemon struct {
	load    func() (*config.Config, error)
	started time.Time
	config  atomic.Pointer[config.Config]
	reloads atomic.Pointer[report.Reloads]
	hangups chan os.Signal

	log      *zap.Logger
	level    zap.AtomicLevel
	logQueue *logging.Queue

	server    *web.Server
	metrics   *metrics.Collector
	events    web.EventCounts
	publisher *output.Publisher
	source    *source.Acquirer
	pipeline  *pipeline.Pipeline
}

// New loads the settings, and claims the port and the output. Its errors are the user's
// to correct, but for web.ErrListen: a port may come free, and an address may come up.
func New(load func() (*config.Config, error)) (*Daemon, error) {
	d := &Daemon{load: load, started: time.Now(), hangups: make(chan os.Signal, 1)}
	signal.Notify(d.hangups, syscall.SIGHUP)
	// A closed pipe is a failed write like any other.
	signal.Ignore(syscall.SIGPIPE)
	cfg, err := load()
	if err != nil {
		return nil, err
	}
	if cfg.HTTP.Listen != "" {
		if d.server, err = web.Open(cfg.HTTP); err != nil {
			return nil, err
		}
	}
	destination, err := openOutput(cfg)
	if err != nil {
		return nil, err
	}
	limitGarbage(cfg)
	d.config.Store(cfg)
	d.reloads.Store(&report.Reloads{})
	d.log, d.level, d.logQueue = logging.NewQueued(os.Stderr, cfg.Log.Level, cfg.Log.Format)
	d.metrics = metrics.New(d.snapshot)
	d.publisher = output.New(setup.Output(cfg), destination, d.log, d.metrics.Observe)
	d.source = source.New(cfg, d.log)
	d.pipeline = pipeline.New(setup.Pipeline(cfg), pipeline.Options{Log: d.log, Expected: cfg.Stream(), Live: true, Emit: d.publisher.Emit})
	return d, nil
}

func openOutput(cfg *config.Config) (*output.Destination, error) {
	if destination, err := os.Stat(cfg.Output.Path); err == nil {
		for _, path := range cfg.Source.Paths {
			if input, err := os.Stat(path); err == nil && os.SameFile(input, destination) {
				return nil, fmt.Errorf("output.path %s is the recording itself; name another file", cfg.Output.Path)
			}
		}
	}
	return output.Open(cfg.Output.Path)
}

// limitGarbage keeps the ring, which is most of the heap and never garbage, from doubling the memory in use.
func limitGarbage(cfg *config.Config) {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(max(1, 100*garbageMiB/(cfg.Source.BufferMiB+2*garbageMiB)))
	}
}

// Run returns when the source has ended, or within a second of the end of ctx.
func (d *Daemon) Run(ctx context.Context) error {
	cfg := d.config.Load()
	d.log.Info("ucad started", zap.String("version", version.String()), zap.String("driver", cfg.Source.Driver))
	d.logWarnings(cfg)
	if d.server != nil {
		defer d.serve()()
	}
	pipelineOver, outputOver := after(ctx, pipelineTime), after(ctx, outputTime)

	ended := make(chan error, 1)
	go func() {
		err := d.source.Run(ctx, d.pipeline.Push)
		ended <- cmp.Or(err, d.pipeline.Close())
	}()
	supervised, stopSupervising := context.WithCancel(ctx)
	defer stopSupervising()
	go d.reloadOnHangup(supervised)
	go tellSystemd(supervised, d.healthy, func() string { return d.snapshot().Source.Text() })

	var err error
	select {
	case err = <-ended:
	case <-pipelineOver.Done():
		d.log.Warn("the pipeline did not stop in time")
	}
	stopSupervising()
	reason := "the source ended"
	if ctx.Err() != nil {
		reason, err = context.Cause(ctx).Error(), nil
	}
	outputOver = after(outputOver, flushTime)
	if !cfg.Source.CanWait {
		var cancel func()
		outputOver, cancel = context.WithTimeout(outputOver, lingerTime)
		defer cancel()
	}
	lost := d.publisher.Close(outputOver)
	if err == nil {
		d.log.Info("ucad stopped", zap.String("reason", reason), zap.Uint64("records", d.publisher.History().Next()), zap.Uint64("lost_records", lost))
	}
	if err == nil && lost > 0 && cfg.Source.CanWait && ctx.Err() == nil {
		err = fmt.Errorf("%d records could not be written; see the log, and run it again", lost)
	}
	logOver, cancel := context.WithTimeout(after(ctx, flushTime), lingerTime)
	defer cancel()
	d.logQueue.Flush(logOver)
	return err
}

// after returns a context that ends that long after its parent does, or from now if it already has.
func after(parent context.Context, delay time.Duration) context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	context.AfterFunc(parent, func() { time.AfterFunc(delay, cancel) })
	return ctx
}

func (d *Daemon) serve() (stop func()) {
	return d.server.Serve(web.Station{
		Snapshot: d.snapshot, Healthy: d.healthy, Metrics: web.MetricsHandler(d.metrics), Events: &d.events,
		History: func() *output.History { return d.publisher.History() },
	}.Routes(), d.log)
}

func (d *Daemon) logWarnings(cfg *config.Config) {
	for _, warning := range cfg.Warnings {
		d.log.Warn(warning)
	}
}
