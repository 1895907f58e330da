package doa

import "github.com/ucad-dsp/ucad/pkg/array"

// Status is the verdict on one window.
type Status string

// Only OK and Ambiguous come with a direction.
const (
	OK Status = "ok"
	// Ambiguous means that another direction fits about as well.
	Ambiguous Status = "ambiguous"
	// NoSignal means that the window is no more coherent than noise may be.
	NoSignal Status = "no_signal"
	// BadInput means that the window holds NaN or Inf.
	BadInput Status = "bad_input"
)

// HasDirection reports whether a result of this status carries angles.
func (s Status) HasDirection() bool { return s == OK || s == Ambiguous }

// Result is the estimate for one window. Every number in it is finite, and
// means nothing unless Status.HasDirection.
type Result struct {
	Status Status
	array.Direction
	// AzimuthSigmaDeg and ElevationSigmaDeg are one standard deviation.
	AzimuthSigmaDeg   float64
	ElevationSigmaDeg float64
	// SNRDB is the signal-to-noise ratio per element.
	SNRDB float64
	// Fit is 1 when one plane wave explains all that is coherent in the window,
	// and falls towards 0 with multipath, a second source or bad calibration.
	Fit float64
	// Rival is the other direction of an Ambiguous result.
	Rival array.Direction
}
