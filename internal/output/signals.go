package output

import (
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/track"
)

// liveSignals runs the tracker for a daemon. Between records, sample time goes on at the wall clock's pace.
type liveSignals struct {
	mutex     sync.Mutex
	tracker   *track.Tracker
	journal   journal
	followers []func(report.Signal)
	// The newest window ended at that sample time, and was received then.
	end      time.Duration
	received time.Time
}

func newLiveSignals(settings Settings, log *zap.Logger) *liveSignals {
	l := &liveSignals{tracker: track.New(track.Config{}), journal: newJournal(log)}
	l.configure(settings)
	return l
}

func (l *liveSignals) configure(settings Settings) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.journal.interval = settings.BearingInterval
	settings.Tracking.Found, settings.Tracking.Lost = l.journal.found, l.journal.lost
	settings.Tracking.Updated = l.tellFollowers
	l.tracker.Configure(settings.Tracking)
}

func (l *liveSignals) follow(follower func(report.Signal)) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.followers = append(l.followers, follower)
}

func (l *liveSignals) tellFollowers(signal report.Signal) {
	for _, follower := range l.followers {
		follower(signal)
	}
}

func (l *liveSignals) add(entries []entry) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for i := range entries {
		r := &entries[i].Record
		l.tracker.Add(r)
		if r.End() >= l.end {
			l.end, l.received = r.End(), r.Timing.Received
		}
	}
}

func (l *liveSignals) sampleTime(now time.Time) time.Duration {
	if l.received.IsZero() {
		return l.end
	}
	return l.end + now.Sub(l.received)
}

// review logs the bearings that are due and the signals that have gone. It reports whether any are left.
func (l *liveSignals) review(now time.Time) (watching bool) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	watching = l.tracker.Advance(l.sampleTime(now))
	if watching && l.journal.isDue(now) {
		l.journal.bearing(l.tracker.Activity(l.sampleTime(now), report.Band{}).Signals, now)
	}
	return watching
}

func (l *liveSignals) activity(now time.Time, tuned report.Band) report.Activity {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.tracker.Activity(l.sampleTime(now), tuned)
}
