package pipeline

import (
	"cmp"
	"time"

	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// maxHeldBytes of a run may wait for their tuning to be built.
const maxHeldBytes = 1 << 20

// run is the samples since the last gap or retune.
type run struct {
	started bool
	// origin is the input index of its first frame, and frames counts those taken.
	origin, frames int64
	// version is that of the settings that it began with.
	version int
	// held are its frames while it has no tuning.
	held []byte
	// open is the job that is being filled, if any, and latest the slice begun last.
	open   *job
	latest *sliceBuffer
}

// feed is Push, on the worker that is feeding.
func (p *Pipeline) feed(w *worker, block *iq.Block) error {
	if err := p.adoptPending(w); err != nil {
		return err
	}
	if p.settings.wholeBand() {
		block = p.equalizer.Apply(block)
	}
	if err := p.admit(w, block); err != nil {
		return err
	}
	if p.tuning == nil {
		return p.hold(w, block)
	}
	if p.tuning.spectrum != nil {
		p.tuning.spectrum.Write(block.Data)
	}
	return p.take(w, block, block.Data)
}

// admit makes the tuning and the run fit a block.
func (p *Pipeline) admit(w *worker, block *iq.Block) error {
	retuned := block.Stream != p.stream
	if retuned || block.Gap {
		if err := p.interrupt(w); err != nil {
			return err
		}
	}
	if retuned {
		if err := p.retune(block.Stream); err != nil {
			return err
		}
	}
	if p.tuning != nil && p.tuning.version != p.version {
		if err := p.useTuning(); err != nil {
			return err
		}
	}
	if !p.run.started {
		p.run.started, p.run.origin, p.run.version = true, block.First, p.version
	}
	if p.tuning == nil || block.Response == p.tuning.response {
		return nil
	}
	err := p.flush(w)
	p.tuning.correct(block.Response)
	return err
}

// hold keeps the frames of a run without a tuning, until a window may end.
func (p *Pipeline) hold(w *worker, block *iq.Block) error {
	size := len(p.run.held) + len(block.Data)
	if size < maxHeldBytes && int64(size/block.FrameBytes()) < p.settings.shortestWindowFrames(p.stream) {
		p.run.held = append(p.run.held, block.Data...)
		p.alone.reset(0)
		p.note(&p.alone, block)
		return p.deliver(&p.alone)
	}
	if err := p.useTuning(); err != nil {
		return err
	}
	p.tuning.correct(block.Response)
	if err := p.take(w, nil, p.run.held); err != nil {
		return err
	}
	return p.take(w, block, block.Data)
}

// note gives a job what its delivery needs of a block.
func (p *Pipeline) note(j *job, block *iq.Block) {
	if block == nil {
		return
	}
	j.addHeader(block)
	j.timing = report.Timing{Received: block.Received}
	for probe := range p.health.schedule.Probes(block.Data) {
		j.probes = append(j.probes, probe...)
	}
}

// take passes on the run's next frames, which are the block's unless that is nil.
func (p *Pipeline) take(w *worker, block *iq.Block, frames []byte) error {
	if p.run.frames == 0 {
		p.tuning.begin(p.run.origin)
	}
	if p.tuning.cut == nil {
		return p.takeAlone(block, frames)
	}
	for noted := false; !noted || len(frames) > 0; noted = true {
		if p.run.open == nil {
			if err := p.openJob(w); err != nil {
				return err
			}
		}
		j := p.run.open
		if !noted {
			p.note(j, block)
		} else if block != nil {
			j.timing = report.Timing{Received: block.Received}
		}
		rest := j.slice.Append(frames)
		p.run.frames += int64((len(frames) - len(rest)) / p.stream.FrameBytes())
		frames = rest
		if j.slice.Missing() > 0 {
			break
		}
		p.run.open = nil
		if err := p.scheduler.submit(w, j, false); err != nil {
			return err
		}
	}
	return nil
}

// takeAlone serves the whole band without a hand-over, which would cost more than its windows.
func (p *Pipeline) takeAlone(block *iq.Block, frames []byte) error {
	j, band := &p.alone, p.tuning.band
	p.forgetSlice()
	j.reset(0)
	p.note(j, block)
	first := p.run.origin + p.run.frames
	p.run.frames += int64(len(frames) / p.stream.FrameBytes())
	if band == nil {
		return p.deliver(j)
	}
	if p.options.Live {
		j.timing.Queue = time.Since(j.timing.Received)
	}
	band.begin(&j.records[0], j.timing)
	// A large block's records go out in pieces, which bounds their memory.
	pieceBytes := max(1, batchRecords*band.snapshots) * p.stream.FrameBytes()
	for {
		piece := frames[:min(len(frames), pieceBytes)]
		rest, _ := band.add(piece, first)
		taken := len(piece) - len(rest)
		frames, first = frames[taken:], first+int64(taken/p.stream.FrameBytes())
		if err := p.deliver(j); err != nil || len(frames) == 0 {
			return err
		}
		j.reset(0)
	}
}

// openJob begins the next slice, for the feeder to fill.
func (p *Pipeline) openJob(w *worker) error {
	j, err := p.newSliceJob(w)
	if err != nil {
		return err
	}
	p.slices.inherit(j.slice)
	j.slice.filled.Done()
	p.run.open = j
	return nil
}

func (p *Pipeline) newSliceJob(w *worker) (*job, error) {
	if p.tuning.handedOver.Load() {
		if err := cmp.Or(p.scheduler.drain(w), p.tuning.serveSurvey()); err != nil {
			return nil, err
		}
	}
	j, err := p.scheduler.newJob(w)
	if err != nil {
		return nil, err
	}
	p.run.latest = p.slices.begin(w, p.tuning.cut, p.run.frames, p.run.latest)
	j.slice = p.run.latest
	return j, nil
}

// flush delivers all frames so far. The run can go on.
func (p *Pipeline) flush(w *worker) error {
	j := p.run.open
	if j == nil {
		return p.scheduler.drain(w)
	}
	p.run.open = nil
	return p.scheduler.submit(w, j, true)
}

// interrupt ends the run: whole windows still held go out, and the rest is forgotten.
func (p *Pipeline) interrupt(w *worker) error {
	// In an overload most runs are too short for a window. Filtering them would keep it going.
	if j := p.run.open; j != nil && p.run.frames < p.settings.shortestWindowFrames(p.stream) && p.run.version == p.version {
		p.slices.release(j.slice)
		j.slice = nil
	}
	err := p.flush(w)
	p.forgetSlice()
	p.run = run{held: p.run.held[:0]}
	if p.tuning == nil {
		return err
	}
	return cmp.Or(err, p.tuning.interrupt())
}

// forgetSlice is for when no slice will follow the latest.
func (p *Pipeline) forgetSlice() {
	if p.run.latest != nil {
		p.slices.release(p.run.latest)
		p.run.latest = nil
	}
}
