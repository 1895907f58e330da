// Package pipeline takes blocks of samples and gives records. It owns the
// windows, and what gaps, retunes and new settings do to them.
package pipeline

import (
	"reflect"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// Options say where the records go.
type Options struct {
	Log *zap.Logger
	// Expected is the stream that Status shows until a block arrives.
	Expected iq.Stream
	// Emit is called at least once for each block that ends a window, and never
	// twice at once. The slice is reused. An error ends the run.
	Emit func([]report.Record) error
	// Live adds what only a daemon needs: timings, likelihoods and the spectrum.
	// A stream that the settings do not fit then pauses it, where it would end a replay.
	Live bool
	// Snapshots, if set, is given the frames of each fixed channel, before they are windowed.
	Snapshots func(channel iq.Stream, frames []byte)
}

// Pipeline is fed by one goroutine. Any goroutine may call Status and Apply.
type Pipeline struct {
	options Options
	status  *sharedStatus
	sink    *recordSink
	// pending are settings that take over with the next block.
	pending atomic.Pointer[Settings]
	// fed says that a block has arrived.
	fed atomic.Bool
	// busySince is how long after started the current block was taken; 0 while idle.
	started   time.Time
	busySince atomic.Int64

	// The rest belongs to the feeding goroutine.
	settings Settings
	// stream is what stages were built for.
	stream        iq.Stream
	firstCenterHz float64
	stages        []stage
	health        *healthStage
}

// New builds nothing until the first block tells its stream.
func New(settings Settings, options Options) *Pipeline {
	kernel, _ := isa.Choose(settings.Estimator.Kernel) // Check has accepted it.
	return &Pipeline{
		options: options, settings: settings, started: time.Now(),
		status: &sharedStatus{status: report.Processing{Stream: options.Expected, Kernel: string(kernel)}},
		sink:   newRecordSink(options),
		health: &healthStage{log: options.Log},
	}
}

// Push takes the next block, and emits the records of the windows that it ends.
func (p *Pipeline) Push(block *iq.Block) error {
	if p.options.Live {
		p.busySince.Store(int64(time.Since(p.started)))
		defer p.busySince.Store(0)
	}
	changed := p.adoptPending() || block.Stream != p.stream
	if changed || block.Gap {
		p.interrupt()
	}
	if changed {
		if err := p.rebuild(block.Stream); err != nil {
			return err
		}
	}
	p.sink.begin(block, &p.settings)
	for _, s := range p.stages {
		s.push(block)
	}
	p.health.push(block)
	return p.sink.flush()
}

// Close emits the whole windows that the filters still hold.
func (p *Pipeline) Close() error {
	p.interrupt()
	return p.sink.flush()
}

// Status is a snapshot.
func (p *Pipeline) Status() report.Processing {
	status := p.status.read()
	status.Elements = p.health.elements()
	if since := p.busySince.Load(); since != 0 {
		status.Busy = time.Since(p.started) - time.Duration(since)
	}
	return status
}

// Apply puts new settings in force from the next block on. It refuses those that
// do not fit the running stream. The number of elements must stay the same.
func (p *Pipeline) Apply(settings Settings) error {
	if p.fed.Load() {
		stream := p.status.read().Stream
		trial := newBuilder(settings, stream, stream.CenterHz, newRecordSink(Options{Log: zap.NewNop()}), &sharedStatus{})
		if _, err := trial.build(); err != nil {
			return err
		}
	}
	p.pending.Store(&settings)
	return nil
}

// adoptPending reports whether the settings have changed. Windows under way survive a reload that changes nothing.
func (p *Pipeline) adoptPending() bool {
	if p.pending.Load() == nil {
		return false
	}
	before := p.settings
	p.settings = *p.pending.Swap(nil)
	return !reflect.DeepEqual(p.settings, before)
}

func (p *Pipeline) interrupt() {
	for _, s := range p.stages {
		s.interrupt()
	}
}

func (p *Pipeline) rebuild(stream iq.Stream) (err error) {
	if p.fed.Swap(true) && stream != p.stream {
		p.options.Log.Info("the stream changed", zap.Float64("center_hz", stream.CenterHz), zap.Float64("sample_rate_hz", stream.SampleRateHz))
	}
	p.stream = stream
	if p.firstCenterHz == 0 {
		p.firstCenterHz = stream.CenterHz
	}
	p.status.update(func(status *report.Processing) { status.Stream, status.Spectrum = stream, nil })
	if err := p.health.configure(stream, &p.settings); err != nil {
		return err
	}
	p.stages, err = newBuilder(p.settings, stream, p.firstCenterHz, p.sink, p.status).build()
	if err != nil && p.options.Live {
		p.options.Log.Error("no bearings until the settings fit the stream", zap.Error(err))
		return nil
	}
	return err
}
