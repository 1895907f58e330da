// Package daemon is `ucad run`: it joins the pipeline, the publishers and the
// web server, and answers to signals and to systemd.
package daemon

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"os"
	"os/signal"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/overwrite"
	"github.com/ucad-dsp/ucad/internal/logging"
	"github.com/ucad-dsp/ucad/internal/output"
	"github.com/ucad-dsp/ucad/internal/pipeline"
	"github.com/ucad-dsp/ucad/internal/source"
	"github.com/ucad-dsp/ucad/internal/version"
	"github.com/ucad-dsp/ucad/internal/web"
	"github.com/ucad-dsp/ucad/pkg/iq"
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
	reloads atomic.Pointer[report.Reloads]
	hangups chan os.Signal

	// changing is held through a change or a step of the sweep. Readers need no lock.
	changing sync.Mutex
	settings atomic.Pointer[settings]
	// config is the running one of the settings.
	config atomic.Pointer[config.Config]
	// firstStream is set by the first block, which also signals streamKnown.
	firstStream atomic.Pointer[iq.Stream]
	streamKnown chan struct{}

	log      *zap.Logger
	level    zap.AtomicLevel
	logQueue *logging.Queue

	server     *web.Server
	metrics    *metrics.Collector
	events     web.EventCounts
	bearings   web.BearingHistory
	publisher  *output.Publisher
	source     *source.Acquirer
	pipeline   *pipeline.Pipeline
	locating   *locating
	sweeper    sweeper
	recordings recordings
}

// New loads the settings, and claims the port and the output. Its errors are the user's
// to correct, but for web.ErrListen: a port may come free, and an address may come up.
func New(load func() (*config.Config, error)) (*Daemon, error) {
	d := &Daemon{load: load, started: time.Now(), hangups: make(chan os.Signal, 1), streamKnown: make(chan struct{}, 1)}
	signal.Notify(d.hangups, syscall.SIGHUP)
	// A closed pipe is a failed write like any other.
	signal.Ignore(syscall.SIGPIPE)
	loaded, err := load()
	if err != nil {
		return nil, err
	}
	// The port comes before the state file, which a second daemon must leave to the first.
	if loaded.HTTP.Listen != "" {
		if d.server, err = web.Open(loaded.HTTP); err != nil {
			return nil, err
		}
	}
	destination, err := openOutput(loaded)
	if err != nil {
		return nil, err
	}
	first, err := restore(loaded)
	if err != nil {
		return nil, err
	}
	cfg := first.running
	limitGarbage(cfg)
	d.settings.Store(first)
	d.config.Store(cfg)
	d.reloads.Store(&report.Reloads{})
	d.log, d.level, d.logQueue = logging.NewQueued(os.Stderr, cfg.Log.Level, cfg.Log.Format)
	d.metrics = metrics.New(d.snapshot)
	d.publisher = output.New(first.output(), destination, d.log, d.metrics.Observe)
	if d.server != nil {
		d.publisher.Follow(d.bearings.Add)
	}
	if d.locating, err = newLocating(cfg, d.log); err != nil {
		return nil, err
	}
	d.publisher.Follow(d.locating.hear)
	d.source = source.New(cfg, d.log)
	d.source.DeferCorrection()
	d.source.OnBlock(d.locating.stamp)
	d.pipeline = pipeline.New(first.pipeline(), pipeline.Options{Log: d.log, Expected: cfg.Stream(), Live: true, Emit: d.emit})
	d.recordings.log, d.sweeper.due = d.log, make(chan struct{}, 1)
	d.sweeper.begin(first.sweep)
	return d, nil
}

// openOutput checks the state file once the output exists, as either may be new.
func openOutput(cfg *config.Config) (*output.Destination, error) {
	destination, err := output.Open(cfg.Output.Path)
	if err != nil {
		return nil, err
	}
	if err := overwrite.Check(statePath(cfg), append([]string{cfg.Output.Path}, cfg.ReadFiles...)); err != nil {
		destination.Close()
		return nil, fmt.Errorf("http.state_file: %w", err)
	}
	return destination, nil
}

// consume takes each block from the source.
func (d *Daemon) consume(block *iq.Block) error {
	d.recordings.offer(block)
	err := d.pipeline.Push(block)
	d.sweeper.count(block)
	if d.firstStream.Load() == nil {
		d.firstStream.Store(new(block.Stream))
		d.streamKnown <- struct{}{}
	}
	return err
}

// emit takes the records from the pipeline.
func (d *Daemon) emit(records []report.Record) error {
	d.sweeper.notice(records)
	return d.publisher.Emit(records)
}

// limitGarbage keeps the ring, which is most of the heap and never garbage, from doubling the memory in use.
func limitGarbage(cfg *config.Config) {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(max(1, 100*garbageMiB/(cfg.Source.BufferMiB+2*garbageMiB)))
	}
}

// ExtraStopTime is what a receiver needs to be left unharmed, such as to finish sending a frame.
func (d *Daemon) ExtraStopTime() time.Duration { return d.source.ExtraCloseTime() }

// Run returns when the source has ended, or within a second and ExtraStopTime of the end of ctx.
func (d *Daemon) Run(ctx context.Context) error {
	cfg := d.config.Load()
	d.log.Info("ucad started", zap.String("version", version.String()), zap.String("driver", cfg.Source.Driver))
	d.logStart()
	supervised, stopSupervising := context.WithCancel(ctx)
	defer stopSupervising()
	stopLocating := d.locating.start(d.snapshot)
	if d.server != nil {
		defer d.serve(supervised)()
	}
	pipelineOver, outputOver := after(ctx, pipelineTime+d.ExtraStopTime()), after(ctx, outputTime)

	ended := make(chan error, 1)
	go func() {
		err := d.source.Run(ctx, d.consume)
		ended <- cmp.Or(err, d.pipeline.Close())
	}()
	go d.steer(supervised)
	go d.reloadOnHangup(supervised)
	go TellSystemd(supervised, d.healthy, func() string { return "source " + d.snapshot().Source.Text() })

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
	d.recordings.stop(outputOver)
	stopLocating()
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

func (d *Daemon) serve(ctx context.Context) (stop func()) {
	mux := http.NewServeMux()
	d.mount(ctx, mux)
	d.server.AllowImages(d.config.Load().Map.TilesOrigin())
	return d.server.Serve(mux, d.log)
}

// mount adds every route. The OpenAPI description must have them all.
func (d *Daemon) mount(ctx context.Context, mux web.Mux) {
	web.Station{
		Snapshot: d.snapshot, Healthy: d.healthy, Metrics: web.MetricsHandler(d.metrics, d.locating), Events: &d.events,
		History: d.publisher.History, Bearings: &d.bearings, Control: d.control(ctx),
	}.Mount(mux, d.server)
	d.locating.mount(mux)
}

// logStart says where the settings are not simply the configuration's.
func (d *Daemon) logStart() {
	first := d.settings.Load()
	cfg := first.running
	if len(first.state.Changes) > 0 {
		d.logChanges(statePath(cfg), first.loaded, cfg)
	}
	if cfg.Sweep == nil && !cfg.Given(config.CenterKey) && len(cfg.Channels) > 0 && cfg.Source.Tunable && cfg.Source.CenterHz > 0 {
		d.log.Info("centre picked for the channels", zap.Float64("center_hz", cfg.Source.CenterHz))
	}
	d.logWarnings(first.loaded.Warnings, nil)
	d.logWarnings(first.warnings, first.loaded.Warnings)
}
