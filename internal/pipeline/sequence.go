package pipeline

import (
	"sync"

	"github.com/ucad-dsp/ucad/pkg/report"
)

// sequence emits the records of numbered blocks in order, whenever they are finished.
type sequence struct {
	emit func([]report.Record) error

	mutex   sync.Mutex
	changed sync.Cond
	parcels [maxAhead]parcel
	// Blocks from emitted up to reserved are under way.
	reserved, emitted int
	// emitting says that a goroutine is at it, and will take along what the others finish.
	emitting bool
	windows  int64
	// end is the first error in the order of the blocks.
	end error
}

type parcel struct {
	finished bool
	records  []report.Record
	err      error
}

func newSequence(emit func([]report.Record) error) *sequence {
	s := &sequence{emit: emit}
	s.changed.L = &s.mutex
	return s
}

// reserve waits for room for one more block, and returns false at the end.
func (s *sequence) reserve() bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for s.end == nil && s.reserved-s.emitted == maxAhead {
		s.changed.Wait()
	}
	s.reserved++
	return s.end == nil
}

// finish takes a block's records, or its error. It returns an empty slice to reuse.
func (s *sequence) finish(number int, records []report.Record, err error) (spare []report.Record) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	slot := &s.parcels[number%maxAhead]
	spare, *slot = slot.records[:0], parcel{finished: true, records: records, err: err}
	if s.emitting {
		return spare
	}
	s.emitting = true
	for due := &s.parcels[s.emitted%maxAhead]; due.finished && s.end == nil; due = &s.parcels[s.emitted%maxAhead] {
		s.mutex.Unlock()
		err := s.deliver(due)
		s.mutex.Lock()
		due.finished, s.emitted, s.end = false, s.emitted+1, err
		s.changed.Broadcast()
	}
	s.emitting = false
	return spare
}

// deliver numbers the windows, as each worker has counted only its own.
func (s *sequence) deliver(due *parcel) error {
	if due.err != nil || len(due.records) == 0 {
		return due.err
	}
	for i := range due.records {
		due.records[i].Window = s.windows
		s.windows++
	}
	return s.emit(due.records)
}
