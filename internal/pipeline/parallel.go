package pipeline

import (
	"runtime"
	"sync"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/pipeline/health"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	// minParallelBytes is the size of recording from which several cores pay.
	minParallelBytes = 32 << 20
	maxWorkers       = 4
	// A worker's block stays in cache between being read and being summed.
	workerBlockBytes = 1 << 20
	maxBlockWindows  = 64
)

// NextFunc describes up to that many frames of a recording in block, and fill then
// reads their samples. Calls of NextFunc never overlap; those of fill do.
type NextFunc = func(block *iq.Block, frames int) (fill func() error, err error)

// PrefersPull reports whether a recording of that many frames is better served by Pull than by Push.
func (p *Pipeline) PrefersPull(frames int64) bool {
	frameBytes := int64(p.options.Expected.FrameBytes())
	windowBytes := int64(p.settings.Snapshots) * frameBytes
	return p.settings.wholeBand() && frames*frameBytes >= minParallelBytes && windowBytes <= 8*workerBlockBytes
}

// Pull takes the whole band of a recording on several cores, up to the first error
// of next, which it returns. Records and health are those that Push would give.
//
// Copying samples out of the kernel takes longer than processing them, and handing
// them to another core costs more again. So each worker reads blocks of its own and
// estimates their windows, and only what it found passes through in order.
func (p *Pipeline) Pull(next NextFunc) error {
	replay := &parallelReplay{pipeline: p, next: next, stream: p.options.Expected}
	replay.sequence = newSequence(replay.deliver)
	var workers sync.WaitGroup
	for range min(maxWorkers, runtime.GOMAXPROCS(0)) {
		w := &worker{parallelReplay: replay}
		workers.Go(w.run)
	}
	workers.Wait()
	return replay.sequence.err
}

// parallelReplay is what the workers of Pull share.
type parallelReplay struct {
	pipeline *Pipeline
	next     NextFunc
	sequence *sequence

	// reading is held to take the next block, and for as long as that ends within a window.
	reading sync.Mutex
	// stream is that of the latest block, and framesIntoWindow how far into a window it ends.
	stream           iq.Stream
	framesIntoWindow int
	firstCenterHz    float64
	probes           *health.Schedule
}

// blockResult is what the stages that keep state need of a block.
type blockResult struct {
	// header is the block without its samples.
	header iq.Block
	// probes are the samples that the elements' health is judged on.
	probes  []byte
	records []report.Record
}

// deliver is called for each block in order.
func (r *parallelReplay) deliver(result *blockResult) error {
	p := r.pipeline
	if result.header.Stream != p.stream {
		if err := p.rebuild(result.header.Stream); err != nil {
			return err
		}
	}
	p.sink.begin(&result.header, &p.settings)
	window := p.sink.counter(channelKey{origin: report.WholeBand})
	for i := range result.records {
		result.records[i].Window = *window
		*window++
		p.sink.add(&result.records[i])
	}
	p.health.measure(result.probes)
	return p.sink.flush()
}

// worker reads blocks and estimates their windows.
type worker struct {
	*parallelReplay
	block iq.Block
	// startsWindow says that the block does not continue this worker's last one.
	startsWindow bool
	// schedule is as it stood at the start of the block, and centerHz is the recording's first.
	schedule health.Schedule
	centerHz float64
	windower *windower
	result   *blockResult
}

func (w *worker) run() {
	w.reading.Lock()
	defer w.reading.Unlock()
	for {
		slot := w.sequence.reserve()
		if slot == nil {
			return
		}
		fill, err := w.take()
		// The rest of an unfinished window has to come to the same worker.
		endsWindow := w.framesIntoWindow == 0
		if endsWindow {
			w.reading.Unlock()
		}
		if err == nil {
			err = w.process(fill, &slot.blockResult)
		}
		w.sequence.finish(slot, err)
		if endsWindow {
			w.reading.Lock()
		}
	}
}

// take asks for a block that ends with a window. The end of a capture may cut it short.
func (w *worker) take() (fill func() error, err error) {
	snapshots := w.pipeline.settings.Snapshots
	windows := min(max(1, workerBlockBytes/(snapshots*w.stream.FrameBytes())), maxBlockWindows)
	fill, err = w.next(&w.block, windows*snapshots-w.framesIntoWindow)
	if err != nil {
		return nil, err
	}
	// The channels are not yet mapped to the elements.
	stream := w.block.Stream
	stream.Channels = w.stream.Channels
	if w.probes == nil || stream != w.stream {
		w.stream, w.framesIntoWindow, w.probes = stream, 0, health.NewSchedule(stream)
	}
	if w.block.Gap {
		w.framesIntoWindow = 0
	}
	if w.firstCenterHz == 0 {
		w.firstCenterHz = stream.CenterHz
	}
	w.startsWindow, w.schedule, w.centerHz = w.framesIntoWindow == 0, *w.probes, w.firstCenterHz
	w.probes.Skip(w.block.Frames())
	w.framesIntoWindow = (w.framesIntoWindow + w.block.Frames()) % snapshots
	return fill, nil
}

func (w *worker) process(fill func() error, result *blockResult) error {
	if err := fill(); err != nil {
		return err
	}
	if w.windower == nil || w.windower.stream != w.block.Stream {
		if err := w.buildWindower(); err != nil {
			return err
		}
	}
	w.result = result
	result.header, result.probes, result.records = w.block, result.probes[:0], result.records[:0]
	result.header.Data = nil
	for probe := range w.schedule.Probes(w.block.Data) {
		result.probes = append(result.probes, probe...)
	}
	if w.startsWindow {
		w.windower.interrupt()
	}
	w.windower.add(w.block.Data, float64(w.block.First))
	return nil
}

// buildWindower is silent, as deliver tells the log and the status of each stream.
func (w *worker) buildWindower() (err error) {
	silent := newRecordSink(Options{Log: zap.NewNop()})
	w.windower, err = newBuilder(w.pipeline.settings, w.block.Stream, w.centerHz, silent, &sharedStatus{}).newBandWindower()
	if err == nil {
		w.windower.emit = func(record *report.Record) { w.result.records = append(w.result.records, *record) }
	}
	return err
}
