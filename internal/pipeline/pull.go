package pipeline

import (
	"cmp"

	"github.com/ucad-dsp/ucad/internal/pipeline/health"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// A block of the whole band stays in cache between being read and being summed.
	bandBlockBytes  = 512 << 10
	maxBlockWindows = 64
	// maxPulledWindowBytes is the largest window that each worker may hold.
	maxPulledWindowBytes = 8 << 20
)

// NextFunc describes up to that many frames of a recording in block, and fill then
// reads their samples into block.Data. Calls of NextFunc never overlap; those of fill do.
type NextFunc = func(block *iq.Block, frames int) (fill func() error, err error)

// unreadBlock is the worker's block, before its samples are read.
type unreadBlock struct {
	fill func() error
	// first is its first frame in the run, and probes are as they stood there.
	first  int64
	probes health.Schedule
	// room is its place in the slice, if it can be read straight into that.
	room []byte
}

// PrefersPull reports whether a recording of that many frames is better served by Pull than by Push.
func (p *Pipeline) PrefersPull(frames int64) bool {
	return frames > 0 && (!p.settings.wholeBand() || p.settings.Snapshots*p.options.Expected.FrameBytes() <= maxPulledWindowBytes)
}

// Pull takes a recording up to the first error of next, which it returns.
// Records and health are those that Push would give.
//
// Copying samples out of the kernel takes about as long as processing them, and
// handing them to another core costs more again. So each worker reads for itself.
func (p *Pipeline) Pull(next NextFunc) error {
	var ended error
	err := p.scheduler.pull(func(w *worker) (j *job) {
		j, ended = p.pullBlock(w, next)
		if ended != nil {
			p.scheduler.endPull()
		}
		return j
	})
	return cmp.Or(err, ended)
}

// pullBlock returns a job for the worker to read, if the next block is exactly
// one. Around gaps and retunes it is not, and goes the way of Push.
func (p *Pipeline) pullBlock(w *worker, next NextFunc) (*job, error) {
	frames, isJob := p.nextFrames()
	// A short block must not cost the worker the rest of its memory.
	w.block.Data = w.memory
	fill, err := next(&w.block, frames)
	if cap(w.block.Data) > cap(w.memory) {
		w.memory = w.block.Data
	}
	if err != nil {
		return nil, err
	}
	// The channels are not yet mapped to the elements.
	stream := w.block.Stream
	stream.Channels = p.stream.Channels
	if isJob && stream == p.stream && !w.block.Gap && w.block.Frames() == frames && p.pending.Load() == nil {
		return p.newUnreadJob(w, fill)
	}
	if err := fill(); err != nil {
		return nil, err
	}
	// Only a slice's frames can be taken while earlier jobs are under way.
	if p.tuning == nil || p.tuning.cut == nil {
		if err := p.scheduler.drain(w); err != nil {
			return nil, err
		}
	}
	return nil, p.feed(w, &w.block)
}

// nextFrames is how many frames end the next job, and whether they are all of it.
func (p *Pipeline) nextFrames() (frames int, isJob bool) {
	t, frameBytes := p.tuning, max(1, cmp.Or(p.stream, p.options.Expected).FrameBytes())
	switch {
	case p.run.open != nil:
		return p.run.open.slice.Missing(), false
	case t != nil && t.cut != nil:
		return int(t.cut.End(p.run.frames) - p.run.frames), p.run.frames > 0
	case t != nil && t.band != nil:
		windows := min(max(1, bandBlockBytes/(t.band.snapshots*frameBytes)), maxBlockWindows)
		return windows*t.band.snapshots - t.band.taken, t.band.taken == 0 && p.run.started
	}
	return max(1, minSliceBytes/frameBytes), false
}

func (p *Pipeline) newUnreadJob(w *worker, fill func() error) (j *job, err error) {
	if p.tuning.cut != nil {
		j, err = p.newSliceJob(w)
	} else {
		j, err = p.scheduler.newJob(w)
		p.tuning.band.interrupt()
	}
	if err != nil {
		return nil, err
	}
	j.unread = unreadBlock{fill: fill, first: p.run.frames, probes: *p.health.schedule}
	if j.slice != nil {
		j.unread.room = j.slice.Reserve()
	}
	p.health.schedule.Skip(w.block.Frames())
	p.run.frames += int64(w.block.Frames())
	return j, nil
}

// read gets the samples of a job. For the whole band it makes the records too.
func (p *Pipeline) read(w *worker, j *job) error {
	room := j.unread.room
	direct := len(room) == len(w.block.Data)
	if direct {
		w.block.Data = room
	}
	err := j.unread.fill()
	frames := w.block.Data
	if err == nil {
		j.addHeader(&w.block)
		for probe := range j.unread.probes.Probes(frames) {
			j.probes = append(j.probes, probe...)
		}
	}
	if j.slice == nil {
		if err != nil {
			return err
		}
		return p.windowBand(w, j, frames)
	}
	// Even after an error, the next slice waits for this one.
	defer j.slice.filled.Done()
	switch {
	case room == nil:
		j.slice.Append(frames[:j.slice.Missing()*p.stream.FrameBytes()])
	case !direct:
		copy(room, frames)
	}
	p.slices.inherit(j.slice)
	return err
}

func (p *Pipeline) windowBand(w *worker, j *job, frames []byte) (err error) {
	t := p.tuning
	if t.bandWindowers[w.index] == nil {
		b := newSilentBuilder(*t.settings, t.stream)
		b.reasons = p.reasons
		if t.bandWindowers[w.index], err = b.forWindows(t.stream.SampleRateHz).newBandWindower(); err != nil {
			return err
		}
	}
	windower := t.bandWindowers[w.index]
	windower.sink.begin(&j.records[0], j.timing)
	windower.interrupt()
	windower.add(frames, float64(p.run.origin+j.unread.first))
	return nil
}
