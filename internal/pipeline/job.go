package pipeline

import (
	"time"

	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// job is a stretch of samples on its way to records: a slice for the channels
// and the scan, or some windows of the whole band. It keeps its buffers when reused.
type job struct {
	progress
	// headers are the blocks that begin in it, without their samples.
	headers []iq.Block
	// probes are the samples that the elements' health is judged on.
	probes []byte
	// slice is nil for the whole band, and where no window can end.
	slice *sliceBuffer
	// unread is set where the worker that filters the job first has to read it.
	unread  unreadBlock
	partial channel.Partial
	// records has a list for each lane, or one for the whole band.
	records [][]report.Record
	// timing is that of its last block, with the filters' time as Accumulate.
	timing report.Timing
}

func (j *job) reset(lanes int) {
	j.progress, j.slice, j.unread = progress{}, nil, unreadBlock{}
	j.headers, j.probes = j.headers[:0], j.probes[:0]
	for len(j.records) < max(1, lanes) {
		j.records = append(j.records, nil)
	}
	for i := range j.records {
		j.records[i] = j.records[i][:0]
	}
}

func (j *job) addHeader(block *iq.Block) {
	j.headers = append(j.headers, *block)
	j.headers[len(j.headers)-1].Data = nil
}

// worker is the memory of one core.
type worker struct {
	sleeper
	workspace channel.Workspace
	// block is what it reads from a recording, into memory unless it has a slice for that.
	block  iq.Block
	memory []byte
}

// filter is the part of a job that needs nothing of earlier jobs but their samples.
func (p *Pipeline) filter(w *worker, j *job) error {
	if p.options.Live {
		j.timing.Queue = time.Since(j.timing.Received)
	}
	if j.unread.fill != nil {
		if err := p.read(w, j); err != nil {
			return err
		}
	}
	if j.slice == nil {
		return nil
	}
	t := p.tuning
	if t.survey == nil {
		defer p.slices.release(j.slice)
	}
	if t.splitter != nil {
		t.splitter.Process(&j.partial, &j.slice.Slice, &w.workspace)
	}
	if len(t.scans) > 0 {
		t.scans[0].scanner.Process(&j.partial, &j.slice.Slice, &w.workspace)
	}
	if p.options.Live {
		j.timing.Accumulate = time.Since(j.timing.Received) - j.timing.Queue
	}
	return nil
}

// survey shows a job's frames to the listed channels' survey, which is the last to need them.
func (p *Pipeline) survey(j *job) {
	t := p.tuning
	if j.slice == nil || t.survey == nil {
		return
	}
	first, frames := j.slice.Frames()
	t.survey.write(t.origin+first, frames)
	p.slices.release(j.slice)
}

// runLane windows and estimates. The first lanes each have a run of the
// channels, and the others take turns at the scan's windows.
func (p *Pipeline) runLane(lane int, j *job) {
	if j.slice == nil {
		return
	}
	t, records := p.tuning, &j.records[lane]
	if turn := lane - t.channelLanes; turn >= 0 {
		scan := t.scans[turn]
		scan.sink.begin(records, j.timing)
		scan.scanner.Collect(&j.partial, turn, len(t.scans))
		return
	}
	for i := lane * len(t.channels) / t.channelLanes; i < (lane+1)*len(t.channels)/t.channelLanes; i++ {
		t.channels[i].begin(records, j.timing)
		t.splitter.Collect(&j.partial, i)
	}
}

// deliver emits a job's records, in an order that does not depend on the number of lanes.
func (p *Pipeline) deliver(j *job) error {
	for i := range j.headers {
		p.sink.begin(&j.headers[i], &p.settings)
	}
	p.health.measure(j.probes)
	if j.slice == nil {
		p.deliverBand(j)
		return p.sink.flush()
	}
	for _, records := range j.records[:p.tuning.channelLanes] {
		for i := range records {
			p.sink.add(&records[i])
		}
	}
	p.deliverScan(j.records[p.tuning.channelLanes:])
	return p.sink.flush()
}

func (p *Pipeline) deliverBand(j *job) {
	for i := range j.records[0] {
		record := &j.records[0][i]
		record.Window = p.bandWindows
		p.bandWindows++
		p.sink.add(record)
	}
}

// deliverScan merges the turns' records by window.
func (p *Pipeline) deliverScan(turns [][]report.Record) {
	for window := int64(-1); ; {
		var next []report.Record
		for _, records := range turns {
			for len(records) > 0 && records[0].Window <= window {
				records = records[1:]
			}
			if len(records) > 0 && (next == nil || records[0].Window < next[0].Window) {
				next = records
			}
		}
		if next == nil {
			return
		}
		window = next[0].Window
		for i := 0; i < len(next) && next[i].Window == window; i++ {
			p.sink.add(&next[i])
		}
	}
}
