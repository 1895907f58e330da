package pipeline

import (
	"maps"
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	likelihoodPeriod = 100 * time.Millisecond
	// maxCounters is how many channels keep their window numbers after they are removed.
	maxCounters = 4096
)

// channelKey is zero but for the origin, unless the channel is a listed one.
type channelKey struct {
	origin                   report.Origin
	frequencyHz, bandwidthHz float64
}

func listedKey(listed channel.Channel) channelKey {
	return channelKey{origin: report.Listed, frequencyHz: listed.FrequencyHz, bandwidthHz: listed.BandwidthHz}
}

// windowCounters hold the number of each channel's next window, across retunes and reloads.
type windowCounters map[channelKey]*int64

// prune reports whether it has forgotten the channels that are no longer listed.
func (c windowCounters) prune(listed []channel.Channel) bool {
	if len(c) <= maxCounters {
		return false
	}
	maps.DeleteFunc(c, func(key channelKey, _ *int64) bool {
		return key.origin == report.Listed && !slices.ContainsFunc(listed, func(l channel.Channel) bool { return listedKey(l) == key })
	})
	return true
}

// recordQueue times the records of one windower or scan, and adds them to the current job.
type recordQueue struct {
	options  *Options
	reasons  *reasonLog
	counters windowCounters
	// samples is how many of the input's a window spans.
	samples int64
	records *[]report.Record
	// timing is that of the current job; lap is when its last window was done.
	timing report.Timing
	lap    time.Time
}

// counter returns the number of a channel's next window. It is for building only.
func (q *recordQueue) counter(key channelKey) *int64 {
	if q.counters[key] == nil {
		q.counters[key] = new(int64)
	}
	return q.counters[key]
}

// begin says where the next records go. The first one's time includes the filters'.
func (q *recordQueue) begin(records *[]report.Record, timing report.Timing) {
	q.records = records
	if q.options.Live {
		q.timing, q.lap = timing, time.Now().Add(-timing.Accumulate)
	}
}

// accumulated marks the end of a window's filters and covariances.
func (q *recordQueue) accumulated() {
	if q.options.Live {
		q.timing.Accumulate = q.nextLap()
	}
}

func (q *recordQueue) nextLap() time.Duration {
	elapsed := time.Since(q.lap)
	q.lap = q.lap.Add(elapsed)
	return elapsed
}

// likelihood returns that of the estimator's last direction if one is due, and else nil.
func (q *recordQueue) likelihood(estimator *doa.Estimator, lastSent *time.Time) *report.Likelihood {
	if !q.options.Live || q.lap.Sub(*lastSent) < likelihoodPeriod {
		return nil
	}
	*lastSent = q.lap
	likelihood := new(report.Likelihood)
	estimator.Likelihood(likelihood[:])
	return likelihood
}

// noteReason is for what is rejected without a record.
func (q *recordQueue) noteReason(reason doa.Reason) { q.reasons.note(reason, 0) }

func (q *recordQueue) add(record *report.Record) {
	record.Samples = q.samples
	if q.options.Live {
		q.timing.Estimate = q.nextLap()
		record.Timing = q.timing
	}
	*q.records = append(*q.records, *record)
}
