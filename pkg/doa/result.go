package doa

import "github.com/ucad-dsp/ucad/pkg/array"

// Status is the verdict on one window.
type Status string

// Only OK and Ambiguous come with a direction.
const (
	OK Status = "ok"
	// Ambiguous means that another direction fits about as well.
	Ambiguous Status = "ambiguous"
	// NoSignal means that the window is no more coherent than noise may be, or
	// that Result.Reason stands against its bearing.
	NoSignal Status = "no_signal"
	// BadInput means that the window holds NaN or Inf.
	BadInput Status = "bad_input"
)

// HasDirection reports whether a result of this status carries angles.
func (s Status) HasDirection() bool { return s == OK || s == Ambiguous }

// Reason says why a result is not OK, where that is more than noise.
type Reason string

const (
	// UnknownAzimuth is a wave whose azimuth the window does not tell. Like
	// OutsideSector it comes with NoSignal, but with the wave's numbers filled in.
	UnknownAzimuth Reason = "unknown_azimuth"
	// OutsideSector is a wave from outside Config.Sector.
	OutsideSector Reason = "outside_sector"
	// Background is noise that the elements share, and no transmitter.
	Background Reason = "background"
	// Image is a stronger signal's mirror about the centre frequency.
	Image Reason = "image"
	// Clipping is a product of an overdriven converter.
	Clipping Reason = "clipping"
	// DC is a receiver's constant offset.
	DC Reason = "dc"
	// Uncalibrated means that the receivers' phases are not known.
	Uncalibrated Reason = "uncalibrated"
)

// MaxSources is the most directions that one window can give.
const MaxSources = 4

// Source is a further direction in a window. Its fields are as in Result.
type Source struct {
	array.Direction
	AzimuthSigmaDeg   float64
	ElevationSigmaDeg float64
	SNRDB             float64
	// Echo says that it is coherent with a stronger one.
	Echo bool
}

// Result is the estimate for one window. Every number in it is finite, and
// is no bearing unless Status.HasDirection.
type Result struct {
	Status Status
	array.Direction
	// AzimuthSigmaDeg and ElevationSigmaDeg are one standard deviation.
	AzimuthSigmaDeg   float64
	ElevationSigmaDeg float64
	// SNRDB is the signal-to-noise ratio per element.
	SNRDB float64
	// Fit is 1 when the waves that were found explain all that is coherent in the
	// window, and falls towards 0 with multipath, further sources or bad calibration.
	Fit float64
	// Rival is the other direction of an Ambiguous result. For a line it is the mirror.
	Rival array.Direction
	// Reason is empty for OK, and for plain noise.
	Reason Reason
	// The first OtherCount of Others are the weaker directions, strongest first.
	// One that has a rival is left out, unless the array is a line.
	// An array keeps a Result comparable, and free of allocation.
	Others     [MaxSources - 1]Source
	OtherCount int
}
