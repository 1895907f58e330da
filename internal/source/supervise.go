package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	firstBackoff = 250 * time.Millisecond
	maxBackoff   = 8 * time.Second
	// steadyTime of streaming shows that a failure is a new one, and resets the back-off.
	steadyTime = time.Second
	// openingTime is allowed on top of the stall time-out, as setting up a radio takes seconds.
	openingTime = 15 * time.Second
	// calibrationTime is allowed likewise for a step of a calibration.
	calibrationTime = 2 * time.Second

	stallRemedy = "check that the receiver is powered, connected and sending"
)

// supervise opens the source again and again, until it ends or cannot recover.
func (a *Acquirer) supervise(ctx context.Context) error {
	if a.settings.Receiver {
		a.log.Info("source connecting", zap.String("state", string(report.Connecting)), zap.String("driver", a.settings.Driver))
	}
	for backoff := firstBackoff; ; backoff = min(2*backoff, maxBackoff) {
		began, receivedBefore := time.Now(), a.feed.received.Load()
		stalled, err := a.session(ctx)
		failure := frontend.Error{Cause: err}
		if detailed, is := errors.AsType[*frontend.Error](err); is {
			failure = *detailed
		}
		switch {
		case ctx.Err() != nil, err == io.EOF: //nolint:errorlint // A wrapped EOF is a broken connection, not the end.
			return nil //nolint:nilerr // Neither is a failure.
		case failure.Permanent || !a.settings.Receiver:
			return err
		case !stalled:
			a.setState(report.Down, failure.Cause.Error(), failure.Remedy)
		}
		if a.feed.received.Load() > receivedBefore && time.Since(began) > steadyTime {
			backoff = firstBackoff
		} else if a.feed.received.Load() > receivedBefore {
			backoff = min(backoff, steadyTime/2)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(backoff):
		case request := <-a.tuneRequests:
			// The old tuning may be why the source is down.
			a.keepTuning(request.to)
			request.result <- nil
		}
		a.mutex.Lock()
		a.status.Reconnects++
		a.mutex.Unlock()
	}
}

// session is one connection, from opening to its error.
func (a *Acquirer) session(parent context.Context) (stalled bool, err error) {
	ctx, cancel := context.WithCancel(parent)
	defer cancel()
	// progress counts the source's signs of life; 0 while it opens or is tuned.
	var progress atomic.Uint64
	if a.settings.Receiver {
		go a.watch(ctx, cancel, &progress)
	}
	source, err := a.open(ctx)
	if err != nil {
		return ctx.Err() != nil, err
	}
	defer a.close(source)
	a.feed.restart()
	a.settling.Store(false)
	for reads := uint64(1); ctx.Err() == nil; reads++ {
		select {
		case request := <-a.tuneRequests:
			progress.Store(0)
			request.result <- a.retune(source, request.to)
		default:
		}
		progress.Store(reads)
		block := a.ring.Slot()
		err := source.Read(block)
		if errors.Is(err, frontend.ErrCalibrating) {
			a.setCalibrating(err)
			continue
		}
		if err == nil {
			a.checkPhases(source, block)
			err = a.feed.publish(ctx, block)
		}
		if err != nil {
			return ctx.Err() != nil, err
		}
		if void := &a.phaseCheck; void.reason != "" {
			a.setState(report.Calibrating, void.reason, void.remedy)
		} else if !a.streaming.Load() {
			a.setState(report.Streaming, "", "")
		}
		a.settling.Store(false)
	}
	return true, ctx.Err()
}

func (a *Acquirer) close(source frontend.Source) {
	if err := source.Close(); err != nil {
		a.log.Debug("closing the source", zap.Error(err))
	}
}

func (a *Acquirer) setCalibrating(err error) {
	a.feed.broken = true
	if detailed, is := errors.AsType[*frontend.Error](err); is {
		a.setState(report.Calibrating, detailed.Cause.Error(), detailed.Remedy)
		return
	}
	a.setState(report.Calibrating, err.Error(), "")
}

// watch ends a session whose source has gone silent. A pipe is only reported.
func (a *Acquirer) watch(ctx context.Context, cancel func(), progress *atomic.Uint64) {
	timeout := time.Duration(a.settings.StallTimeoutS * float64(time.Second))
	ticker := time.NewTicker(timeout / 4)
	defer ticker.Stop()
	// Counting ticks, not time, forgives a process that was itself suspended.
	for seen, silence := uint64(0), time.Duration(0); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		silence += timeout / 4
		if progress.Load() != seen {
			seen, silence = progress.Load(), 0
		}
		allowed := timeout / 4 * 4
		if seen == 0 {
			allowed += openingTime
		} else if a.Status().State == report.Calibrating {
			allowed += calibrationTime
		}
		if silence < allowed {
			continue
		}
		a.setState(report.Stalled, fmt.Sprintf("no samples for %v", timeout), stallRemedy)
		if !a.settings.Pipe {
			cancel()
			return
		}
	}
}
