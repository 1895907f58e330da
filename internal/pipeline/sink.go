package pipeline

import (
	"time"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	batchRecords     = 256
	likelihoodPeriod = 100 * time.Millisecond
	// clockTolerance tells the rounding of a block's time from a real step in it.
	clockTolerance = time.Microsecond
)

// recordSink completes the records of all stages, and emits them in batches.
type recordSink struct {
	options Options
	batch   []report.Record
	err     error
	// windows counts each channel's windows, across retunes and reloads.
	windows map[channelKey]*int64

	mount array.Mount
	// clock dates samples from one anchor, so that times do not depend on block sizes.
	clock iq.Block
	// timing is that of the current block; lap is when its last window was done.
	timing report.Timing
	lap    time.Time
}

// channelKey is zero but for the origin, unless the channel is a listed one.
type channelKey struct {
	origin                   report.Origin
	frequencyHz, bandwidthHz float64
}

func newRecordSink(options Options) *recordSink {
	return &recordSink{options: options, batch: make([]report.Record, 0, batchRecords), windows: map[channelKey]*int64{}}
}

// counter returns the number of a channel's next window.
func (s *recordSink) counter(key channelKey) *int64 {
	if s.windows[key] == nil {
		s.windows[key] = new(int64)
	}
	return s.windows[key]
}

func (s *recordSink) begin(block *iq.Block, settings *Settings) {
	s.mount = settings.Mount
	if block.HasHeading && !settings.FixedHeading {
		s.mount.HeadingDeg = block.HeadingDeg
	}
	if block.Gap || block.Stream != s.clock.Stream || s.clock.TimeOf(block.First).Sub(block.Time).Abs() > clockTolerance {
		s.clock = iq.Block{Stream: block.Stream, First: block.First, Time: block.Time}
	}
	if s.options.Live {
		s.lap = time.Now()
		s.timing = report.Timing{Received: block.Received, Queue: s.lap.Sub(block.Received)}
	}
}

// accumulated marks the end of a window's filters and covariances.
func (s *recordSink) accumulated() {
	if s.options.Live {
		s.timing.Accumulate = s.nextLap()
	}
}

func (s *recordSink) nextLap() time.Duration {
	elapsed := time.Since(s.lap)
	s.lap = s.lap.Add(elapsed)
	return elapsed
}

// likelihood returns that of the estimator's last direction if one is due, and else nil.
func (s *recordSink) likelihood(estimator *doa.Estimator, lastSent *time.Time) *report.Likelihood {
	if !s.options.Live || s.lap.Sub(*lastSent) < likelihoodPeriod {
		return nil
	}
	*lastSent = s.lap
	likelihood := new(report.Likelihood)
	estimator.Likelihood(likelihood[:])
	return likelihood
}

// add fills in a record's time, mount and timing, and queues it.
func (s *recordSink) add(record *report.Record) {
	record.Time, record.Mount = s.clock.TimeOf(record.Sample), s.mount
	if s.options.Live {
		s.timing.Estimate = s.nextLap()
		record.Timing = s.timing
	}
	s.batch = append(s.batch, *record)
	if len(s.batch) == cap(s.batch) {
		s.err = s.flush()
	}
}

// flush returns the first error of Emit, from then on.
func (s *recordSink) flush() error {
	if len(s.batch) > 0 && s.err == nil {
		s.err = s.options.Emit(s.batch)
	}
	s.batch = s.batch[:0]
	return s.err
}
