package pipeline

import (
	"sync"

	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const batchRecords = 256

// recordSink completes the records of all stages, and emits them in batches.
type recordSink struct {
	options Options
	batch   []report.Record
	err     error

	timeline timeline
	// placement is the latest block's, for any goroutine.
	placementMutex sync.Mutex
	placement      Placement
	placed         bool
	reasons        reasonLog
}

func newRecordSink(options Options) *recordSink {
	return &recordSink{
		options: options, batch: make([]report.Record, 0, batchRecords),
		reasons: reasonLog{log: options.Log},
	}
}

// begin is told of each block in order, before its records.
func (s *recordSink) begin(block *iq.Block, settings *Settings) {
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
}

// Placement is where the station stood for the latest block. Before the first, it is not known.
func (p *Pipeline) Placement() (latest Placement, known bool) {
	p.sink.placementMutex.Lock()
	defer p.sink.placementMutex.Unlock()
	return p.sink.placement, p.sink.placed
}

// add completes a record with the state of the samples that it spans, and queues it.
func (s *recordSink) add(record *report.Record) {
	if uncalibrated := s.timeline.stamp(record); uncalibrated && record.Status != doa.BadInput {
		record.Result, record.Likelihood = doa.Result{Status: doa.NoSignal, Reason: doa.Uncalibrated}, nil
	}
	s.reasons.noteRecord(record)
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
