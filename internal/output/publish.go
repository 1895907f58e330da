// Package output takes records off the pipeline, and hands them to the output
// file and to the tracker of signals. Each has its own queue, so neither waits for the other.
package output

import (
	"context"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/track"
)

const (
	// trackPeriod batches the tracker's work. Its readers catch up first, so they see no delay.
	trackPeriod = 20 * time.Millisecond
	// reviewPeriod is how often a signal that is present is checked for having gone.
	reviewPeriod  = 250 * time.Millisecond
	lossLogPeriod = 10 * time.Second
)

// Observer is told when each record left the pipeline and when it was published:
// written to the output or, with none, offered to the tracker's readers.
type Observer func(timing *report.Timing, emitted, published time.Time)

// Settings are the publisher's.
type Settings struct {
	// Lossless makes Emit wait rather than lose a record. It cannot change.
	Lossless bool
	Tracking track.Config
	// BearingInterval is 0 for no bearings in the log.
	BearingInterval time.Duration
}

// Publisher is safe for any goroutine, but only one may call Emit.
type Publisher struct {
	log     *zap.Logger
	observe Observer
	output  *output

	signals *liveSignals
	history *History
	tracked *queue
	// draining is held by whoever consumes tracked.
	draining sync.Mutex
	closed   chan struct{}
}

// New starts publishing.
func New(settings Settings, to *Destination, log *zap.Logger, observe Observer) *Publisher {
	p := &Publisher{
		log: log, observe: observe, output: newOutput(to, settings.Lossless, log, observe),
		signals: newLiveSignals(settings, log), history: newHistory(), tracked: newQueue(settings.Lossless),
		closed: make(chan struct{}),
	}
	go p.runTracker()
	return p
}

// Emit copies the records to the queues.
func (p *Publisher) Emit(records []report.Record) error {
	now := time.Now()
	p.tracked.push(records, now)
	if p.output.enabled.Load() {
		p.output.queue.push(records, now)
		return nil
	}
	for i := range records {
		p.observe(&records[i].Timing, now, now)
	}
	return nil
}

// Configure keeps what is known of the channels that remain, and forgets the others.
func (p *Publisher) Configure(settings Settings) { p.signals.configure(settings) }

// Follow gives each signal's bearing to follower, as track.Config.Updated describes.
// The follower must neither wait nor call the Publisher.
func (p *Publisher) Follow(follower func(report.Signal)) { p.signals.follow(follower) }

// History has every record emitted so far, up to its length.
func (p *Publisher) History() *History {
	p.catchUp()
	return p.history
}

// Activity is what is on the air within tuned, as of every record emitted so far. The zero Band holds everything.
func (p *Publisher) Activity(now time.Time, tuned report.Band) report.Activity {
	p.catchUp()
	return p.signals.activity(now, tuned)
}

func (p *Publisher) catchUp() {
	p.draining.Lock()
	defer p.draining.Unlock()
	// Twice, as the records may wrap around the end of the queue.
	for range 2 {
		entries := p.tracked.peek()
		if len(entries) == 0 {
			break
		}
		p.signals.add(entries)
		p.history.add(entries)
		p.tracked.pop(len(entries))
	}
}

func (p *Publisher) runTracker() {
	timer := time.NewTimer(0)
	var lostLogged uint64
	var lossLoggedAt time.Time
	for {
		now := time.Now()
		p.catchUp()
		watching := p.signals.review(now)
		if lost := p.output.queue.lost.Load(); lost > lostLogged && now.Sub(lossLoggedAt) > lossLogPeriod && p.output.failing.Load() == nil {
			lostLogged, lossLoggedAt = lost, now
			p.log.Warn("the output is too slow, so records are lost", zap.Uint64("total_lost_records", p.output.lost()),
				zap.String("remedy", "read it faster, or raise estimator.snapshots"))
		}
		timer.Reset(trackPeriod)
		p.tracked.sleep(queueRecords/4, timer.C)
		select {
		case <-p.closed:
			return
		default:
		}
		// With no signal to wait for, only a record ends the sleep.
		timer.Stop()
		if watching {
			timer.Reset(reviewPeriod)
		}
		p.tracked.sleep(1, timer.C)
	}
}

// Redirect sends the records that are not yet written to another destination, or nowhere.
func (p *Publisher) Redirect(to *Destination) { p.output.replace(to) }

// Close waits until the output has every record, or ctx ends. It returns how many it never got.
func (p *Publisher) Close(ctx context.Context) (lost uint64) {
	close(p.closed)
	ring(p.tracked.bell)
	p.catchUp()
	p.output.closing.Store(true)
	ring(p.output.queue.bell)
	select {
	case <-p.output.done:
	case <-ctx.Done():
	}
	return p.output.lost() + p.output.queue.length()
}

// Losses is a snapshot.
func (p *Publisher) Losses() report.Losses {
	losses := report.Losses{OutputRecords: p.output.lost(), TrackerRecords: p.tracked.lost.Load(), OutputErrors: p.output.failures.Load()}
	if failure := p.output.failing.Load(); failure != nil {
		losses.OutputFailure = *failure
	}
	return losses
}

// Waiting reports whether Emit is held up by the output, as only a source that can wait allows.
func (p *Publisher) Waiting() bool {
	return p.output.queue.room != nil && p.output.queue.length() == queueRecords
}
