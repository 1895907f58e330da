package report

import (
	"time"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Status is a snapshot of the station. Its slices are never written to again.
type Status struct {
	Now, Started time.Time
	Station      Station
	Source       SourceStatus
	Processing
	Activity
	Losses  Losses
	Reloads Reloads
	// EventClients is how many follow the stream of records.
	EventClients int
}

// Up reports whether samples fit for bearings are arriving.
func (s *Status) Up() bool { return s.Source.State == Streaming }

// Station is who and where the receiver is.
type Station struct {
	Name string
	// Named says that Name is the owner's choice, and not the default.
	Named    bool
	Driver   string
	Elements int
	Position iq.Position
	Mount    array.Mount
}

// Losses is what did not reach its reader.
type Losses struct {
	OutputRecords, TrackerRecords, EventRecords uint64
	OutputErrors                                uint64
	// OutputFailure is empty while the output works.
	OutputFailure string
	// LogLines found standard error stuck or broken.
	LogLines uint64
}

// Reloads is the outcome of changes to the settings so far.
type Reloads struct {
	Applied, Refused uint64
	// Failure is why the latest was refused; empty if it was not.
	Failure string
}

// Processing is the state of the pipeline.
type Processing struct {
	// Stream is that of the latest block, with the configured values until one arrives.
	Stream iq.Stream
	// Kernel is the instruction set in use; Method describes the estimator.
	Kernel, Method string
	// ThresholdDB is the least SNR that is detected.
	ThresholdDB float64
	// Elements is empty, and Spectrum nil, until enough samples have arrived.
	Elements []Element
	Spectrum *Spectrum
	// Busy is how long the pipeline has been at its current block; 0 when it waits for samples.
	Busy time.Duration
}

// SourceState is where the source stands.
type SourceState string

// Only Streaming yields bearings.
const (
	Connecting  SourceState = "connecting"
	Calibrating SourceState = "calibrating"
	Streaming   SourceState = "streaming"
	Stalled     SourceState = "stalled"
	Down        SourceState = "down"
)

// SourceStatus describes the source and the ring behind it. Samples are counted per channel.
type SourceStatus struct {
	State SourceState
	Since time.Time
	// Reason and Remedy explain a state other than Streaming; either may be empty.
	Reason, Remedy  string
	Reconnects      uint64
	ReceivedSamples uint64
	// LostSamples went missing before they reached ucad; OverrunSamples found the ring full.
	LostSamples    uint64
	OverrunSamples uint64
	// Gaps counts every break in the stream, of known length or not.
	Gaps uint64
	// RingFill is between 0 and 1.
	RingFill float64
	// Alignment is empty unless the driver aligns its own channels.
	Alignment []frontend.Alignment
}

// Text is the state, with its reason and remedy.
func (s *SourceStatus) Text() string {
	text := string(s.State)
	if s.Reason != "" {
		text += ": " + s.Reason
	}
	if s.Remedy != "" {
		text += "; " + s.Remedy
	}
	return text
}

// Health is the verdict on one element.
type Health string

// An element is Dead when it is far weaker than the others, and Incoherent
// when it does not hear what they hear.
const (
	Healthy    Health = "ok"
	Clipping   Health = "clipping"
	Dead       Health = "dead"
	Incoherent Health = "incoherent"
)

// Element is the recent condition of one element. Its numbers are finite.
type Element struct {
	Health    Health
	PowerDBFS float64
	// ClippedRatio is the fraction of I and Q values at the converter's limit.
	ClippedRatio float64
	// Coherence with the best of its neighbours, between 0 and 1.
	Coherence float64
}

// Spectrum is the power across the band, lowest frequency first. Its numbers are finite.
type Spectrum struct {
	// StartHz is the centre of the first bin.
	StartHz, StepHz float64
	PowerDBFS       []float32
	// Updated is when it was computed.
	Updated time.Time
}
