package pipeline

import (
	"math"
	"sync"
	"time"

	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	batchRecords     = 256
	likelihoodPeriod = 100 * time.Millisecond
)

// recordSink completes the records of all stages, and emits them in batches.
type recordSink struct {
	options Options
	batch   []report.Record
	err     error
	// windows counts each channel's windows, across retunes and reloads.
	windows map[channelKey]*int64

	timeline timeline
	// placement is the latest block's, for any goroutine.
	placementMutex sync.Mutex
	placement      Placement
	placed         bool
	// snapshots and scanBandwidthHz give a window its length.
	snapshots       float64
	scanBandwidthHz float64
	reasons         reasonLog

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
	return &recordSink{
		options: options, batch: make([]report.Record, 0, batchRecords),
		windows: map[channelKey]*int64{}, reasons: reasonLog{log: options.Log},
	}
}

// counter returns the number of a channel's next window.
func (s *recordSink) counter(key channelKey) *int64 {
	if s.windows[key] == nil {
		s.windows[key] = new(int64)
	}
	return s.windows[key]
}

// begin is told of each block in order, before its records.
func (s *recordSink) begin(block *iq.Block, settings *Settings) {
	s.snapshots, s.scanBandwidthHz = float64(settings.Snapshots), settings.ScanBandwidthHz
	state := sampleState{
		Placement: Placement{Mount: settings.Mount, Position: block.Position},
		station:   settings.Station, uncalibrated: block.Uncalibrated,
	}
	if block.HasHeading && !settings.FixedHeading {
		state.Mount.HeadingDeg, state.turns = block.HeadingDeg, true
	} else if settings.FixedHeading {
		state.Position.HeadingSigmaDeg, state.Position.HeadingUnknown = 0, false
	}
	if block.Position == (iq.Position{}) {
		state.Position = settings.Position
	}
	if s.timeline.note(block, state) {
		s.placementMutex.Lock()
		s.placement, s.placed = state.Placement, true
		s.placementMutex.Unlock()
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

// Placement is where the station stood for the latest block. Before the first, it is not known.
func (p *Pipeline) Placement() (latest Placement, known bool) {
	p.sink.placementMutex.Lock()
	defer p.sink.placementMutex.Unlock()
	return p.sink.placement, p.sink.placed
}

// windowSamples is how many input samples a record's window spans.
func (s *recordSink) windowSamples(r *report.Record) int64 {
	rateHz := s.timeline.rateAt(r.Sample)
	switch r.Origin {
	case report.Listed:
		return int64(math.Round(s.snapshots * rateHz / r.BandwidthHz))
	case report.Scanned:
		return int64(math.Round(s.snapshots * rateHz / s.scanBandwidthHz))
	}
	return int64(s.snapshots)
}

// add completes a record with the state of its own samples, and queues it.
func (s *recordSink) add(record *report.Record) {
	record.Samples = s.windowSamples(record)
	if uncalibrated := s.timeline.stamp(record); uncalibrated && record.Status != doa.BadInput {
		record.Result, record.Likelihood = doa.Result{Status: doa.NoSignal, Reason: doa.Uncalibrated}, nil
	}
	s.reasons.noteRecord(record)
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
