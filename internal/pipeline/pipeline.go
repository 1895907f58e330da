// Package pipeline turns blocks of samples into records: it owns the windows,
// and what gaps, retunes and new settings do to them.
package pipeline

import (
	"context"
	"reflect"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/source"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// Options say where the records go.
type Options struct {
	Log *zap.Logger
	// Emit is called at least once for each block that ends a window, and never
	// twice at once. The slice is reused. An error ends the run.
	Emit func([]report.Record) error
	// Live adds what only a daemon needs: timings, likelihoods and the spectrum.
	// A stream that the settings do not fit then pauses it, where it would end a replay.
	Live bool
	// Snapshots, if set, is given the frames of each fixed channel, before they are windowed.
	Snapshots func(channel iq.Stream, frames []byte)
}

// Pipeline runs once. Any goroutine may call Status and Reload.
type Pipeline struct {
	options  Options
	acquirer *source.Acquirer
	board    *board
	out      *outlet
	reloaded atomic.Pointer[config.Config]
	// busySince is how long after started the current block was taken; 0 while idle.
	started   time.Time
	busySince atomic.Int64

	// The rest belongs to the goroutine of Run.
	config *config.Config
	// stream is what stages were built for.
	stream        iq.Stream
	firstCenterHz float64
	stages        []stage
}

// New prepares a pipeline for the configured source.
func New(cfg *config.Config, options Options) *Pipeline {
	kernel, _ := isa.Choose(cfg.Estimator.Kernel) // The configuration has validated it.
	return &Pipeline{
		options: options, config: cfg, started: time.Now(),
		acquirer: source.New(cfg, options.Log),
		board:    &board{status: report.Status{Stream: cfg.Stream(), Kernel: string(kernel)}},
		out:      newOutlet(options),
	}
}

// Run returns nil when the source or ctx ends, after emitting every whole window.
func (p *Pipeline) Run(ctx context.Context) error {
	if p.wantsCrew() {
		return p.acquirer.RunFile(ctx, func(next source.NextFunc) error { return p.runCrew(ctx, next) })
	}
	err := p.acquirer.Run(ctx, p.consume)
	p.interrupt()
	if flushErr := p.out.flush(); err == nil {
		err = flushErr
	}
	return err
}

// Status is a snapshot.
func (p *Pipeline) Status() report.Status {
	status := p.board.read()
	status.Source = p.acquirer.Status()
	if since := p.busySince.Load(); since != 0 {
		status.Busy = time.Since(p.started) - time.Duration(since)
	}
	return status
}

// Reload applies new channels, estimator settings, calibration and geometry
// from the next block on. The caller has checked that the source and the number
// of elements are the same. Settings that do not fit the running stream are refused.
func (p *Pipeline) Reload(cfg *config.Config) error {
	if stream := p.board.read().Stream; p.acquirer.Status().ReceivedSamples > 0 {
		trial := setup{config: cfg, stream: stream, firstCenterHz: stream.CenterHz, log: zap.NewNop(), out: newOutlet(Options{}), board: &board{}}
		if _, err := trial.build(); err != nil {
			return err
		}
	}
	p.reloaded.Store(cfg)
	return nil
}

func (p *Pipeline) consume(block *iq.Block) error {
	if p.options.Live {
		p.busySince.Store(int64(time.Since(p.started)))
		defer p.busySince.Store(0)
	}
	changed := block.Stream != p.stream
	next := p.reloaded.Load()
	if next != nil && p.reloaded.CompareAndSwap(next, nil) {
		// Windows under way survive a reload that does not concern them.
		changed = changed || next.Estimator.Kernel != p.config.Estimator.Kernel || !reflect.DeepEqual(next.Portable(), p.config.Portable())
		p.config = next
	}
	if changed || block.Gap {
		p.interrupt()
	}
	if changed {
		if err := p.rebuild(block.Stream); err != nil {
			return err
		}
	}
	p.out.begin(block, p.config)
	for _, s := range p.stages {
		s.push(block)
	}
	return p.out.flush()
}

func (p *Pipeline) interrupt() {
	for _, s := range p.stages {
		s.interrupt()
	}
}

func (p *Pipeline) rebuild(stream iq.Stream) (err error) {
	if p.stream != (iq.Stream{}) && stream != p.stream {
		p.options.Log.Info("the stream changed", zap.Float64("center_hz", stream.CenterHz), zap.Float64("sample_rate_hz", stream.SampleRateHz))
	}
	if p.stream = stream; p.firstCenterHz == 0 {
		p.firstCenterHz = stream.CenterHz
	}
	p.board.update(func(status *report.Status) { status.Stream, status.Spectrum = stream, nil })
	s := setup{config: p.config, stream: stream, firstCenterHz: p.firstCenterHz, log: p.options.Log, live: p.options.Live, out: p.out, board: p.board}
	if p.stages, err = s.build(); err != nil && p.options.Live {
		p.options.Log.Error("no bearings until the settings fit the stream", zap.Error(err))
		return nil
	}
	return err
}
