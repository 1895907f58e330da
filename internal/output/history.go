package output

import (
	"sync"

	"github.com/ucad-dsp/ucad/pkg/report"
)

// historyRecords is how many records a History keeps.
const historyRecords = 8192

// History holds the latest records, numbered from 0. Each reader keeps its own
// place, so that a slow one costs neither memory nor time.
type History struct {
	mutex   sync.Mutex
	records []report.Record
	next    uint64
	// grown is closed by the next record, and nil while nobody waits.
	grown chan struct{}
}

func newHistory() *History { return &History{records: make([]report.Record, historyRecords)} }

func (h *History) add(entries []entry) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	before := h.next
	for i := range entries {
		h.records[h.next%historyRecords] = entries[i].Record
		h.next++
	}
	if h.grown != nil && h.next > before {
		close(h.grown)
		h.grown = nil
	}
}

// Next is the number of the record to come.
func (h *History) Next() uint64 {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return h.next
}

// Read fills dst with the records from that number on, and says how many before them are no longer kept.
func (h *History) Read(dst []report.Record, from uint64) (records []report.Record, missed uint64) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if h.next-from > historyRecords {
		missed = h.next - from - historyRecords
		from += missed
	}
	records = dst[:min(uint64(len(dst)), h.next-from)]
	for i := range records {
		records[i] = h.records[(from+uint64(i))%historyRecords]
	}
	return records, missed
}

// Await returns a channel that is closed once the record of that number exists.
func (h *History) Await(number uint64) <-chan struct{} {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if number < h.next {
		done := make(chan struct{})
		close(done)
		return done
	}
	if h.grown == nil {
		h.grown = make(chan struct{})
	}
	return h.grown
}
