// Package replay is `ucad replay`: it takes a recording through the pipeline at
// full speed, and writes its records or its signals.
package replay

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/pipeline"
	"github.com/ucad-dsp/ucad/internal/setup"
	"github.com/ucad-dsp/ucad/internal/source"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/track"
)

// maxSortedSignals are held back, to be written in the order in which they began.
const maxSortedSignals = 4096

// Options say what to write.
type Options struct {
	// CSV stands in for JSON Lines, and Signals for the records.
	CSV, Signals bool
	// Unbuffered is for a reader that waits for each record.
	Unbuffered bool
}

// Replay runs once. Any goroutine may ask for its Frames.
type Replay struct {
	options   Options
	out       *bufio.Writer
	recording *source.Acquirer
	pipeline  *pipeline.Pipeline
	tracker   *track.Tracker
	summary   *summary
	signals   []report.Signal

	frames    int64
	snapshots int
	elapsed   time.Duration
}

// New opens nothing yet.
func New(cfg *config.Config, log *zap.Logger, out io.Writer, options Options) *Replay {
	r := &Replay{
		options: options, out: bufio.NewWriterSize(out, 256<<10), recording: source.New(cfg, log), summary: newSummary(),
		frames: cfg.Source.Frames, snapshots: cfg.Estimator.Snapshots,
	}
	r.pipeline = pipeline.New(setup.Pipeline(cfg), pipeline.Options{Log: log, Expected: cfg.Stream(), Emit: r.takeRecords})
	tracking := setup.Tracking(cfg)
	tracking.Forgotten = r.takeSignal
	r.tracker = track.New(tracking)
	return r
}

// Frames is how many have been read.
func (r *Replay) Frames() int64 { return int64(r.recording.Status().ReceivedSamples) }

// Run goes on to the end of the recording, or of ctx.
func (r *Replay) Run(ctx context.Context) (err error) {
	began := time.Now()
	if r.options.CSV && r.options.Signals {
		fmt.Fprint(r.out, report.SignalCSVHeader)
	} else if r.options.CSV {
		fmt.Fprint(r.out, report.CSVHeader)
	}
	if r.pipeline.PrefersPull(r.frames) {
		err = r.recording.RunFile(ctx, r.pipeline.Pull)
	} else {
		err = r.recording.Run(ctx, r.pipeline.Push)
	}
	err = cmp.Or(err, r.pipeline.Close())
	r.tracker.Finish()
	r.writeSignals()
	r.elapsed = time.Since(began)
	return cmp.Or(err, writeError(r.out.Flush()))
}

// Summary says what Run found.
func (r *Replay) Summary() string {
	status := report.Status{Source: r.recording.Status(), Processing: r.pipeline.Status()}
	return r.summary.text(&status, r.pipeline.Reasons(), r.snapshots, r.elapsed)
}

func (r *Replay) takeRecords(records []report.Record) error {
	encode := (*report.Record).AppendJSON
	if r.options.CSV {
		encode = (*report.Record).AppendCSV
	}
	for i := range records {
		record := &records[i]
		r.summary.addRecord(record)
		if r.options.Signals || !skippedBySummary(record) {
			r.tracker.Add(record)
		}
		if r.options.Signals {
			continue
		}
		if _, err := r.out.Write(encode(record, r.out.AvailableBuffer())); err != nil {
			return writeError(err)
		}
	}
	if r.options.Unbuffered {
		return writeError(r.out.Flush())
	}
	return nil
}

// skippedBySummary thins a long run of whole-band windows, which cost little more than tracking
// them does. Runs of consecutive ones remain, as weak signals need those.
func skippedBySummary(record *report.Record) bool {
	const trackedAtFirst, period, run = 1024, 256, 4
	return record.Origin == report.WholeBand && record.Window >= trackedAtFirst && record.Window%period >= run
}

func (r *Replay) takeSignal(signal report.Signal) {
	r.summary.addSignal(&signal)
	if r.options.Signals {
		r.signals = append(r.signals, signal)
	}
	if len(r.signals) == maxSortedSignals {
		r.writeSignals()
	}
}

func (r *Replay) writeSignals() {
	encode := (*report.Signal).AppendJSON
	if r.options.CSV {
		encode = (*report.Signal).AppendCSV
	}
	slices.SortStableFunc(r.signals, func(a, b report.Signal) int {
		return cmp.Or(cmp.Compare(a.FirstSample, b.FirstSample), cmp.Compare(a.FrequencyHz, b.FrequencyHz))
	})
	for i := range r.signals {
		_, _ = r.out.Write(encode(&r.signals[i], r.out.AvailableBuffer())) // The writer keeps its error for Flush.
	}
	r.signals = r.signals[:0]
}

func writeError(err error) error {
	if err != nil {
		return fmt.Errorf("writing the records: %w", err)
	}
	return nil
}
