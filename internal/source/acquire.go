// Package source keeps a source running and hands its blocks to one consumer:
// the table of drivers, the ring, reconnection, stalls, the channel map and the count of losses.
package source

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/ring"
)

const (
	// Live blocks are small, for latency; a recording's are large, for few hand-overs.
	liveBlockBytes      = 128 << 10
	recordingBlockBytes = 1 << 20
	recordingSlots      = 4
	// On shutdown, queued blocks get drainTime and the driver closeTime.
	drainTime = 300 * time.Millisecond
	closeTime = 700 * time.Millisecond
	// frameCloseTime lets a bursty source finish the frame under way, without which its server may die.
	frameCloseTime = 5 * time.Second
)

// Acquirer runs once. Any goroutine may ask for its Status.
type Acquirer struct {
	settings         *config.Source
	receiverChannels int
	open             frontend.Opener
	log              *zap.Logger
	feed             feed
	defersCorrection bool

	tuneRequests chan tuneRequest
	// ended is closed once no more requests are taken.
	ended chan struct{}
	// tuning and phaseCheck belong to the goroutine that reads the source.
	tuning     frontend.Tuning
	phaseCheck phaseCheck
	// config is the latest, for its calibration.
	config atomic.Pointer[config.Config]
	// settling lasts from a retune to its first block.
	settling atomic.Bool

	// streaming mirrors the state, so that a block costs no lock.
	streaming atomic.Bool
	mutex     sync.Mutex
	status    report.SourceStatus
	// ring is nil until Run.
	ring *ring.Ring
}

// New prepares to read the configured source.
func New(cfg *config.Config, log *zap.Logger) *Acquirer {
	a := &Acquirer{settings: &cfg.Source, receiverChannels: cfg.ReceiverChannels(), log: log}
	a.status = report.SourceStatus{State: report.Connecting, Since: time.Now()}
	a.feed = feed{settings: &cfg.Source, elements: cfg.Array.Elements, log: log}
	d, _ := findDriver(cfg.Source.Driver) // Validate has accepted it.
	a.tuning = Tuning(cfg)
	a.config.Store(cfg)
	a.tuneRequests, a.ended = make(chan tuneRequest), make(chan struct{})
	a.open = d.opener(cfg, hooks{
		log: log, onAlignment: a.setAlignment,
		tuning:           func() frontend.Tuning { return a.tuning },
		defersCorrection: func() bool { return a.defersCorrection },
	})
	return a
}

// OnBlock has annotate complete each block, such as with the station's position,
// once it has its time and before it is queued. Call it before Run. Annotate
// runs on the goroutine that reads the source, and must not wait.
func (a *Acquirer) OnBlock(annotate func(*iq.Block)) { a.feed.annotate = annotate }

// DeferCorrection says that the consumer applies a block's Response itself, which
// costs less in a narrow channel than on every sample. Call it before Run.
func (a *Acquirer) DeferCorrection() { a.defersCorrection = true }

func (a *Acquirer) setAlignment(alignment []frontend.Alignment) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.status.Alignment = alignment
}

// Run calls consume for each block, in order, with its channels mapped to the
// elements. It returns nil when the source ends or ctx does, and otherwise the
// error of consume, or of a source that cannot recover.
func (a *Acquirer) Run(ctx context.Context, consume func(*iq.Block) error) error {
	a.allocateRing()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	produced := make(chan error, 1)
	go func() {
		defer a.ring.Close()
		defer close(a.ended)
		produced <- a.supervise(ctx)
	}()
	var overdue atomic.Bool
	context.AfterFunc(ctx, func() { time.AfterFunc(drainTime, func() { overdue.Store(true) }) })

	var consumeErr error
	for consumeErr == nil && !overdue.Load() {
		block := a.ring.Next(ctx)
		if block == nil {
			break
		}
		consumeErr = consume(block)
		a.ring.Release()
	}
	stop()
	select {
	case err := <-produced:
		return errors.Join(consumeErr, err)
	case <-time.After(closeTime + a.ExtraCloseTime()):
		a.log.Warn("the source did not close in time")
		return consumeErr
	}
}

// ExtraCloseTime is how much longer than other sources this one may keep Run from returning.
func (a *Acquirer) ExtraCloseTime() time.Duration {
	if a.settings.Bursty {
		return frameCloseTime
	}
	return 0
}

func (a *Acquirer) allocateRing() {
	if a.settings.CanWait {
		a.feed.ring = ring.NewLazy(recordingSlots, recordingBlockBytes)
	} else {
		a.feed.ring = ring.New(a.settings.BufferMiB<<20/liveBlockBytes, liveBlockBytes)
	}
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.ring = a.feed.ring
}

// Status is a snapshot.
func (a *Acquirer) Status() report.SourceStatus {
	a.mutex.Lock()
	status := a.status
	if a.ring != nil {
		status.OverrunSamples, status.RingFill = a.ring.OverrunFrames(), a.ring.Fill()
	}
	a.mutex.Unlock()
	status.ReceivedSamples, status.LostSamples, status.Gaps = a.feed.received.Load(), a.feed.lost.Load(), a.feed.gaps.Load()
	return status
}

// setState logs changes only, so that a source that stays away does not fill the log.
func (a *Acquirer) setState(state report.SourceState, reason, remedy string) {
	a.mutex.Lock()
	before := a.status
	a.streaming.Store(state == report.Streaming)
	if state != before.State {
		a.status.Since = time.Now()
	}
	a.status.State, a.status.Reason, a.status.Remedy = state, reason, remedy
	a.mutex.Unlock()
	if state == before.State && remedy == before.Remedy && (reason == before.Reason || remedy != "") {
		return
	}
	level, fields := zap.InfoLevel, []zap.Field{zap.String("state", string(state))}
	switch {
	case a.settings.CanWait:
		level = zap.DebugLevel
	case state == report.Down || state == report.Stalled || remedy != "":
		level = zap.WarnLevel
	case remedy == "" && before.Remedy == "" && a.settling.Load():
		level = zap.DebugLevel // A sweep would fill the log.
	}
	if reason != "" {
		fields = append(fields, zap.String("reason", reason))
	}
	if remedy != "" {
		fields = append(fields, zap.String("remedy", remedy))
	}
	a.log.Log(level, "source "+string(state), fields...)
}
