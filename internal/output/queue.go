package output

import (
	"sync/atomic"
	"time"

	"github.com/ucad-dsp/ucad/pkg/report"
)

// queueRecords holds three seconds of the fastest array, or the burst that one frame of a KrakenSDR gives.
const queueRecords = 1 << 14

// entry is a record, and when the pipeline handed it over.
type entry struct {
	report.Record
	emitted time.Time
}

// queue passes records from the pipeline to one publisher, without locks or allocation.
type queue struct {
	entries        []entry
	pushed, popped atomic.Uint64
	// lost counts the records that found the queue full.
	lost atomic.Uint64
	// wakeAt is the length at which the consumer wants its bell rung; 0 while it is awake.
	wakeAt atomic.Uint64
	bell   chan struct{}
	// room is rung after each pop, and is nil unless the producer may wait.
	room chan struct{}
}

func newQueue(lossless bool) *queue {
	q := &queue{entries: make([]entry, queueRecords), bell: make(chan struct{}, 1)}
	if lossless {
		q.room = make(chan struct{}, 1)
	}
	return q
}

func ring(bell chan struct{}) {
	select {
	case bell <- struct{}{}:
	default:
	}
}

func (q *queue) length() uint64 {
	popped := q.popped.Load()
	return q.pushed.Load() - popped
}

// push copies the records in. Only a lossless queue ever waits.
func (q *queue) push(records []report.Record, now time.Time) {
	for {
		next, fitting := q.pushed.Load(), min(len(records), int(queueRecords-q.length()))
		for i := range fitting {
			e := &q.entries[(next+uint64(i))%queueRecords]
			e.Record, e.emitted = records[i], now
		}
		q.pushed.Add(uint64(fitting))
		if wakeAt := q.wakeAt.Load(); wakeAt != 0 && q.length() >= wakeAt {
			ring(q.bell)
		}
		if records = records[fitting:]; len(records) == 0 {
			return
		}
		if q.room == nil {
			q.lost.Add(uint64(len(records)))
			return
		}
		<-q.room
	}
}

// peek returns the oldest records, which stay in place until pop.
func (q *queue) peek() []entry {
	first := q.popped.Load() % queueRecords
	return q.entries[first:min(queueRecords, first+q.length())]
}

func (q *queue) pop(count int) {
	q.popped.Add(uint64(count))
	if q.room != nil {
		ring(q.room)
	}
}

// sleep returns once that many records are queued, the bell is rung, or the timeout comes.
func (q *queue) sleep(records uint64, timeout <-chan time.Time) {
	// Announce first and check second, so that no wake-up falls between the two.
	q.wakeAt.Store(records)
	defer q.wakeAt.Store(0)
	if q.length() < records {
		select {
		case <-q.bell:
		case <-timeout:
		}
	}
}
