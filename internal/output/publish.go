// Package output takes records off the pipeline, and hands them to the output
// file and to the tracker. Each has its own queue, so neither waits for the other.
package output

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/track"
)

const (
	// trackPeriod batches the tracker's work. Its readers catch up first, so they see no delay.
	trackPeriod   = 20 * time.Millisecond
	lossLogPeriod = 10 * time.Second
)

// Observer is told when each record left the pipeline and when it was published:
// written to the output or, with none, offered to the tracker's readers.
type Observer func(timing *report.Timing, emitted, published time.Time)

// Publisher is safe for any goroutine, but only one may call Emit.
type Publisher struct {
	log     *zap.Logger
	observe Observer
	output  *output

	tracker *track.Tracker
	tracked *queue
	// draining is held by whoever consumes tracked.
	draining chan struct{}
	closed   chan struct{}
}

// New starts publishing. With a source that can wait, Emit waits rather than lose a record.
func New(cfg *config.Config, to *Destination, log *zap.Logger, observe Observer) *Publisher {
	p := &Publisher{
		log: log, observe: observe, output: newOutput(to, cfg.Source.CanWait, log, observe),
		tracker: track.New(cfg, log), tracked: newQueue(cfg.Source.CanWait),
		draining: make(chan struct{}, 1), closed: make(chan struct{}),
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

// Tracker has seen every record emitted so far.
func (p *Publisher) Tracker() *track.Tracker {
	p.draining <- struct{}{}
	defer func() { <-p.draining }()
	// Twice, as the records may wrap around the end of the queue.
	for range 2 {
		entries := p.tracked.peek()
		if len(entries) == 0 {
			break
		}
		p.tracker.Add(func(yield func(*report.Record) bool) {
			for i := range entries {
				if !yield(&entries[i].Record) {
					return
				}
			}
		})
		p.tracked.pop(len(entries))
	}
	return p.tracker
}

func (p *Publisher) runTracker() {
	timer := time.NewTimer(0)
	var lostLogged uint64
	var lossLoggedAt time.Time
	for {
		now := time.Now()
		watching := p.Tracker().Review(now)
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
		// With no signal to see off, only a record ends the sleep.
		if timer.Stop(); watching {
			timer.Reset(track.ReviewPeriod)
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
	p.Tracker()
	p.output.closing.Store(true)
	ring(p.output.queue.bell)
	select {
	case <-p.output.done:
	case <-ctx.Done():
	}
	return p.output.lost() + p.output.queue.length()
}

// Losses is what did not reach its reader.
type Losses struct {
	OutputRecords, TrackerRecords uint64
	OutputErrors                  uint64
	// OutputFailure is empty while the output works.
	OutputFailure string
}

// Losses is a snapshot.
func (p *Publisher) Losses() Losses {
	losses := Losses{OutputRecords: p.output.lost(), TrackerRecords: p.tracked.lost.Load(), OutputErrors: p.output.failures.Load()}
	if failure := p.output.failing.Load(); failure != nil {
		losses.OutputFailure = *failure
	}
	return losses
}

// Waiting reports whether Emit is held up by the output, as only a source that can wait allows.
func (p *Publisher) Waiting() bool {
	return p.output.queue.room != nil && p.output.queue.length() == queueRecords
}
