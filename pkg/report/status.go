package report

import (
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Status is a snapshot of the station. Its slices are never written to again.
type Status struct {
	Source SourceStatus
	Processing
}

// Processing is the state of the pipeline.
type Processing struct {
	// Stream is that of the latest block, with the configured values until one arrives.
	Stream iq.Stream
	// Kernel is the instruction set in use; Method describes the estimator.
	Kernel, Method string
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
	// ClippedRatio is the share of I and Q values at the converter's limit.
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
