// Package pipeline takes blocks of samples and gives records. It owns the
// windows, what gaps, retunes and new settings do to them, and the cores that work on them.
//
// Samples are cut into jobs at places that depend on the settings alone, and all
// that keeps state takes the jobs in order. So records depend neither on the
// sizes of blocks nor on the number of cores.
package pipeline

import (
	"cmp"
	"runtime"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/dsp/equalize"
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// Options say where the records go.
type Options struct {
	Log *zap.Logger
	// Expected is the stream that Status shows until a block arrives.
	Expected iq.Stream
	// Emit gets the records in order, on any goroutine but never twice at once.
	// The slice is reused. An error ends the run.
	Emit func([]report.Record) error
	// Live adds what only a daemon needs: timings, likelihoods and the spectrum.
	// A stream that the settings do not fit then pauses it, where it would end a replay.
	Live bool
}

// Pipeline is fed by one goroutine. Any goroutine may call Status and Apply.
type Pipeline struct {
	shared
	scheduler *scheduler
	slices    slicePool
	// pending are settings that take over with the next block.
	pending atomic.Pointer[Settings]
	// fed says that a block has arrived.
	fed atomic.Bool
	// busySince is how long after started the current block was taken; 0 while idle.
	started   time.Time
	busySince atomic.Int64

	// These belong to whoever delivers a job.
	sink        *recordSink
	health      *healthStage
	bandWindows int64

	// The rest belongs to the feeder. Jobs read settings and tuning, which only change between them.
	settings Settings
	version  int
	stream   iq.Stream
	// tuning is nil until enough samples have come to be worth building it.
	tuning    *tuning
	cache     tuningCache
	run       run
	equalizer *equalize.Equalizer
	// alone is the job for what is delivered at once.
	alone job
}

// New builds nothing until the first block tells its stream.
func New(settings Settings, options Options) *Pipeline {
	kernel, _ := isa.Choose(settings.Estimator.Kernel) // Check has accepted it.
	p := &Pipeline{
		settings: settings, started: time.Now(), equalizer: equalize.New(kernel),
		sink: newRecordSink(options), health: &healthStage{log: options.Log},
	}
	p.options, p.reasons, p.counters = options, &p.sink.reasons, windowCounters{}
	p.cores = min(cmp.Or(settings.Cores, runtime.GOMAXPROCS(0)), runtime.GOMAXPROCS(0))
	p.status.status = report.Processing{Stream: options.Expected, Kernel: string(kernel)}
	p.scheduler = newScheduler(p, p.cores)
	return p
}

// Push takes the next block, which it no longer needs when it returns. Records of
// the whole band are emitted by then; those of channels and the scan may follow.
func (p *Pipeline) Push(block *iq.Block) error {
	if p.options.Live {
		p.busySince.Store(int64(time.Since(p.started)))
		defer p.busySince.Store(0)
	}
	return p.feed(p.scheduler.workers[0], block)
}

// Close emits the whole windows that are still held, and ends the pipeline's goroutines.
func (p *Pipeline) Close() error {
	defer p.scheduler.stop()
	return p.interrupt(p.scheduler.workers[0])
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

// Apply puts new settings in force from the next block on, and disturbs no
// channel that stays. It refuses those that do not fit the running stream, but
// lets channels outside the band rest. The number of elements must stay the same.
func (p *Pipeline) Apply(settings Settings) error {
	if p.fed.Load() {
		trial := settings
		trial.MayRest = true
		if err := trial.Check(p.status.read().Stream, false); err != nil {
			return err
		}
	}
	p.pending.Store(&settings)
	return nil
}
