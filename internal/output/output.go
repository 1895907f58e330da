package output

import (
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"
)

const (
	// retryPeriod spaces the attempts on a failing output.
	retryPeriod = 100 * time.Millisecond
	// recoveryTime without a failure shows that one is over, so that a nearly full disk does not flood the log.
	recoveryTime = time.Second
)

// output writes every record to one destination, on a goroutine of its own.
type output struct {
	queue   *queue
	log     *zap.Logger
	observe Observer
	// enabled says that there is a destination.
	enabled, closing atomic.Bool
	done             chan struct{}
	failures, failed atomic.Uint64
	// failing is the text of the current failure, if there is one.
	failing atomic.Pointer[string]

	mutex sync.Mutex
	// next takes over before the next write, if replaced.
	next     *Destination
	replaced atomic.Bool
	// pipe is the FIFO being written, if any. Only the goroutine changes it.
	pipe *os.File

	// The rest belongs to the goroutine.
	to       *Destination
	text     []byte
	failedAt time.Time
	started  bool
}

func newOutput(to *Destination, lossless bool, log *zap.Logger, observe Observer) *output {
	o := &output{queue: newQueue(lossless), log: log, observe: observe, done: make(chan struct{}), text: make([]byte, 0, fileBatchBytes+pipeBatchBytes)}
	o.replace(to)
	go o.run()
	return o
}

// replace switches destinations between two lines.
func (o *output) replace(to *Destination) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.next.Close()
	o.next = to
	o.replaced.Store(true)
	o.enabled.Store(to != nil)
	if o.pipe != nil && (to == nil || to.path != o.pipe.Name()) {
		// A write may be waiting for a reader that never reads. It fails only on a closed pipe.
		_ = o.pipe.SetWriteDeadline(time.Now())
	}
	ring(o.queue.bell)
}

func (o *output) takeNext() {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.to != nil && o.next != nil && len(o.to.unfinished) > 0 && os.SameFile(o.to.info, o.next.info) {
		o.next.unfinished = o.to.unfinished
	}
	o.to.Close()
	o.to, o.next, o.pipe, o.failedAt = o.next, nil, nil, time.Time{}
	o.replaced.Store(false)
	if o.to == nil {
		o.failing.Store(nil)
	}
}

// notePipe lets replace interrupt a FIFO that has just been opened.
func (o *output) notePipe() {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.pipe = o.to.file
}

func (o *output) run() {
	defer close(o.done)
	for {
		if o.replaced.Load() {
			o.takeNext()
		}
		closing := o.closing.Load()
		switch entries := o.queue.peek(); {
		case len(entries) == 0 && closing:
			o.to.Close()
			return
		case len(entries) == 0:
			o.queue.sleep(1, nil)
		case o.to == nil:
			o.queue.pop(len(entries))
		default:
			o.queue.pop(o.write(entries))
		}
	}
}

// write returns how many of the entries are dealt with.
func (o *output) write(entries []entry) int {
	if o.failing.Load() != nil && time.Since(o.failedAt) < retryPeriod && o.queue.room == nil {
		o.failed.Add(uint64(len(entries)))
		return len(entries)
	}
	o.text = o.text[:0]
	for i := range entries {
		longer := entries[i].AppendJSON(o.text)
		if len(longer) > o.to.batchBytes() {
			entries = entries[:i]
			break
		}
		o.text = longer
	}
	if o.to.file != o.pipe && o.to.isFIFO() {
		o.notePipe()
	}
	taken, err := o.to.write(o.text)
	now := time.Now()
	for i := range taken {
		o.observe(&entries[i].Timing, entries[i].emitted, now)
	}
	o.report(err, now)
	if errors.Is(err, errNoReader) && (!o.started || o.queue.room != nil) {
		// The reader of a FIFO usually starts a moment after its writer.
		time.Sleep(retryPeriod)
		return 0
	}
	o.started = true
	o.failed.Add(uint64(len(entries) - taken))
	return len(entries)
}

// report counts every failure, and logs the first and the recovery.
func (o *output) report(err error, now time.Time) {
	if err == nil {
		if o.failing.Load() != nil && now.Sub(o.failedAt) > recoveryTime {
			o.failing.Store(nil)
			o.log.Info("output recovered", zap.String("path", o.to.path), zap.Uint64("total_lost_records", o.lost()))
		}
		return
	}
	o.failures.Add(1)
	o.failedAt = now
	if o.failing.Swap(new(err.Error())) != nil {
		return
	}
	remedy := "check the file and its disk; SIGHUP reopens it"
	switch {
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG):
		remedy = "free some space, and writing resumes by itself"
	case errors.Is(err, syscall.EPIPE), errors.Is(err, errNoReader):
		remedy = "start the program that reads the records"
	}
	o.log.Error("cannot write the records", zap.Error(err), zap.String("path", o.to.path), zap.String("remedy", remedy))
}

func (o *output) lost() uint64 { return o.queue.lost.Load() + o.failed.Load() }
