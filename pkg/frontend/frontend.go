// Package frontend is the contract between ucad and its sources of samples.
// Each driver is a subpackage.
package frontend

import (
	"context"
	"errors"
	"time"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Source is one connection to a receiver, a simulator or a recording.
// One goroutine uses it.
type Source interface {
	// Read waits for samples. The block arrives zeroed but for Data, an empty
	// slice with room for at least one frame. Read extends Data by one or more
	// whole frames, without waiting to fill it, and sets every field it knows;
	// Received only if it has held the samples back. First counts from 0 at opening.
	//
	// An error that is ErrCalibrating leaves the source usable; io.EOF is the
	// regular end. After any other error the source is only closed.
	Read(block *iq.Block) error
	// Close releases the source.
	Close() error
}

// Tuning is what a running receiver can change. A zero or nil field stays as it is.
type Tuning struct {
	CenterHz float64
	GainDB   *float64
}

// Tuner is a Source that can be tuned while it runs.
type Tuner interface {
	// Tune is called between two Reads. No later block holds samples from before
	// or during the change, and the first of them flags a gap. After an error the
	// old tuning still runs.
	Tune(Tuning) error
}

// Phases says how long the phases between a receiver's channels have been what they are.
type Phases struct {
	// Since is when they last may have moved, as at a power cycle or a retune. A
	// calibration from before then is void. Zero means that they never move.
	Since time.Time
	// Aligned says that the receiver has made them equal itself.
	Aligned bool
	// OutlastRestart says that opening the receiver again leaves them, and Since, as they are.
	OutlastRestart bool
}

// PhaseReporter is a Source whose channels share a clock, but not their phases.
type PhaseReporter interface {
	// Phases describes the block that Read returned last.
	Phases() Phases
}

// Opener connects to a source. Cancelling ctx promptly fails the opening, and
// any later Read, blocked or not.
type Opener func(ctx context.Context) (Source, error)

// ErrCalibrating says that the source is alive but has no samples fit for a
// bearing. A source in that state returns it, wrapped with the reason, at least
// once a second, and flags a gap on the next block.
var ErrCalibrating = errors.New("calibrating")

// Error is a failure together with what the operator can do about it.
type Error struct {
	Cause  error
	Remedy string
	// Permanent says that reconnecting cannot help, as with a missing library.
	Permanent bool
}

func (e *Error) Error() string {
	if e.Remedy == "" {
		return e.Cause.Error()
	}
	return e.Cause.Error() + "; " + e.Remedy
}

func (e *Error) Unwrap() error { return e.Cause }

// Alignment is what a driver that makes its own channels coherent knows of one of them.
type Alignment struct {
	Serial string
	// Stage is the step under way, or the one that failed.
	Stage   string
	Aligned bool
	// DelaySamples, PhaseDeg and GainDB are relative to receiver channel 0.
	DelaySamples float64
	PhaseDeg     float64
	GainDB       float64
}
