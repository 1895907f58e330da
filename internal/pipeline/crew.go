package pipeline

import (
	"context"
	"errors"
	"io"
	"runtime"
	"sync"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/source"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	// minCrewBytes is the size of recording from which several cores pay.
	minCrewBytes = 32 << 20
	maxWorkers   = 4
	// A worker's block stays in cache between being read and being summed.
	crewBlockBytes  = 1 << 20
	maxBlockWindows = 64
	// maxAhead blocks may be done while an earlier one is not, so that workers seldom wait for each other.
	maxAhead = 256
)

// crew replays a large recording on several cores. Copying samples out of the
// kernel takes longer than processing them, and handing them to another core
// costs more again. But windows of the whole band are independent, so each
// worker reads and processes blocks of its own, and only records are put in order.
type crew struct {
	next      source.NextFunc
	snapshots int

	// reading is held to take the next block, and for as long as that ends within a window.
	reading sync.Mutex
	taken   int
	stream  iq.Stream
	// intoWindow is how many frames of a window have been taken.
	intoWindow int

	sequence *sequence
}

// wantsCrew reports whether the source is a large recording of independent windows.
func (p *Pipeline) wantsCrew() bool {
	cfg := p.config
	frameBytes := int64(cfg.ReceiverChannels() * cfg.Source.Format.SampleBytes())
	return cfg.Source.CanWait() && cfg.WholeBand() && !p.options.Live && p.options.Snapshots == nil &&
		cfg.Source.Frames*frameBytes >= minCrewBytes && int64(cfg.Estimator.Snapshots)*frameBytes <= 8*crewBlockBytes
}

func (p *Pipeline) runCrew(ctx context.Context, next source.NextFunc) error {
	c := &crew{next: next, snapshots: p.config.Estimator.Snapshots, stream: p.config.Stream(), sequence: newSequence(p.options.Emit)}
	c.stream.Channels = p.config.ReceiverChannels()
	var workers sync.WaitGroup
	// The first worker takes the first block, and speaks for all in the log and the status.
	for i := range min(maxWorkers, runtime.GOMAXPROCS(0)) {
		w := &worker{crew: c, Pipeline: &Pipeline{config: p.config, board: p.board, options: Options{Log: p.options.Log}}}
		if i > 0 {
			w.board, w.options.Log = &board{}, zap.NewNop()
		}
		w.options.Emit = w.keep
		w.out = newOutlet(w.options)
		c.reading.Lock()
		workers.Go(w.run)
	}
	workers.Wait()
	if err := c.sequence.end; !errors.Is(err, io.EOF) && ctx.Err() == nil {
		return err
	}
	return nil
}

// worker is a pipeline of its own, which sees the other workers' blocks as gaps.
type worker struct {
	*crew
	*Pipeline
	buffer  []byte
	block   iq.Block
	records []report.Record
}

func (w *worker) keep(records []report.Record) error {
	w.records = append(w.records, records...)
	return nil
}

// run starts with the reading lock held.
func (w *worker) run() {
	for w.sequence.reserve() {
		number := w.taken
		w.taken++
		fill, err := w.take()
		shared := w.intoWindow == 0
		if shared {
			w.reading.Unlock()
		}
		if err == nil {
			err = fill()
		}
		if err == nil {
			err = w.consume(&w.block)
		}
		w.records = w.sequence.finish(number, w.records, err)
		if shared {
			w.reading.Lock()
		}
	}
	w.reading.Unlock()
}

// take asks for a block that ends with a window. The end of a capture may cut it short.
func (w *worker) take() (fill func() error, err error) {
	frameBytes := w.crew.stream.FrameBytes()
	windows := min(max(1, crewBlockBytes/(w.snapshots*frameBytes)), maxBlockWindows)
	// A capture in a wider format must still fit one frame.
	size := max((windows*w.snapshots-w.intoWindow)*frameBytes, w.crew.stream.Channels*iq.CF32LE.SampleBytes())
	if len(w.buffer) < size {
		w.buffer = make([]byte, size)
	}
	w.block = iq.Block{Data: w.buffer[:0:size]}
	if fill, err = w.next(&w.block); err != nil {
		return nil, err
	}
	if w.block.Gap || w.block.Stream != w.crew.stream {
		w.crew.stream, w.intoWindow = w.block.Stream, 0
	}
	// A fresh start at every window's edge also keeps the rounding of times from depending on who took the block.
	w.block.Gap = w.intoWindow == 0
	w.intoWindow = (w.intoWindow + w.block.Frames()) % w.snapshots
	return fill, nil
}
