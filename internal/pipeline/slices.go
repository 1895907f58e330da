package pipeline

import (
	"slices"
	"sync"

	"github.com/ucad-dsp/ucad/pkg/channel"
)

// sliceBuffer is a slice that one job filters, and that the next inherits from.
type sliceBuffer struct {
	channel.Slice
	// previous is the buffer to inherit from, until that is done. It is nil at the start of a run.
	previous *sliceBuffer
	// filled is done once the next slice may inherit.
	filled sync.WaitGroup
	// users counts those two jobs, and owner has the memory in its cache. The pool's mutex guards both.
	users int
	owner *worker
}

// slicePool reuses slices, each on the core that had it last if it can.
type slicePool struct {
	mutex sync.Mutex
	free  []*sliceBuffer
}

// begin returns the slice that starts at a frame of the run, after previous. The
// caller has to call inherit, and mark it filled.
func (p *slicePool) begin(w *worker, cut *channel.Cut, frame int64, previous *sliceBuffer) *sliceBuffer {
	s := p.take(w, previous)
	s.filled.Add(1)
	before := s.Slice
	s.Begin(cut, frame)
	s.previous = previous
	// In place, the inherited frames have to move before new ones overwrite them.
	if s == previous {
		s.Inherit(&before)
	}
	return s
}

func (p *slicePool) take(w *worker, previous *sliceBuffer) (s *sliceBuffer) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	// The last to be released is the likeliest to be in cache.
	own := len(p.free) - 1
	for own >= 0 && p.free[own].owner != w {
		own--
	}
	switch {
	case previous != nil && previous.users == 1 && previous.owner == w:
		s = previous
	case own >= 0 || len(p.free) > 1:
		chosen := max(0, own)
		s = p.free[chosen]
		p.free = slices.Delete(p.free, chosen, chosen+1)
	default:
		s = &sliceBuffer{}
	}
	s.users, s.owner = 2, w
	return s
}

// inherit waits for the slice before, and copies what is needed of it.
func (p *slicePool) inherit(s *sliceBuffer) {
	switch previous := s.previous; previous {
	case s:
	case nil:
		s.Inherit(nil)
	default:
		previous.filled.Wait()
		s.Inherit(&previous.Slice)
		p.release(previous)
	}
	s.previous = nil
}

func (p *slicePool) release(s *sliceBuffer) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	s.users--
	if s.users == 0 {
		p.free = append(p.free, s)
	}
}

// trim lets go of the slices that so many cores cannot use.
func (p *slicePool) trim(cores int) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.free = slices.Delete(p.free, min(len(p.free), 2*cores), len(p.free))
}
