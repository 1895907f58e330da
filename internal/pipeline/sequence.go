package pipeline

import "sync"

// maxAhead blocks may be done while an earlier one is not, so that workers seldom wait for each other.
const maxAhead = 256

// sequence delivers the results of blocks in order, whenever they are finished.
type sequence struct {
	deliver func(*blockResult) error

	mutex   sync.Mutex
	changed sync.Cond
	slots   [maxAhead]resultSlot
	// Blocks from delivered up to reserved are under way.
	reserved, delivered int
	// delivering says that a goroutine is at it, and will take along what the others finish.
	delivering bool
	// err is the first error in the order of the blocks.
	err error
}

// resultSlot keeps its buffers from one block to the next.
type resultSlot struct {
	blockResult
	finished bool
	err      error
}

func newSequence(deliver func(*blockResult) error) *sequence {
	s := &sequence{deliver: deliver}
	s.changed.L = &s.mutex
	return s
}

// reserve waits for room for one more block. It returns nil after an error.
func (s *sequence) reserve() *resultSlot {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for s.err == nil && s.reserved-s.delivered == maxAhead {
		s.changed.Wait()
	}
	if s.err != nil {
		return nil
	}
	slot := &s.slots[s.reserved%maxAhead]
	s.reserved++
	return slot
}

// finish takes a block's result, or its error, and delivers all that is now due.
func (s *sequence) finish(slot *resultSlot, err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	slot.finished, slot.err = true, err
	if s.delivering {
		return
	}
	s.delivering = true
	for s.err == nil && s.slots[s.delivered%maxAhead].finished {
		due := &s.slots[s.delivered%maxAhead]
		if due.err == nil {
			s.mutex.Unlock()
			due.err = s.deliver(&due.blockResult)
			s.mutex.Lock()
		}
		due.finished, s.err = false, due.err
		s.delivered++
		s.changed.Broadcast()
	}
	s.delivering = false
}
