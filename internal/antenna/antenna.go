// Package antenna describes a station's array at any frequency: its shape, and
// what a calibration has measured of it.
package antenna

import (
	"errors"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/calibration"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

// Array is the antennas of a station. Exactly one of the two radii is set.
type Array struct {
	Elements          int
	RadiusM           float64
	RadiusWavelengths float64
	// ReferenceHz is the frequency at which RadiusWavelengths holds; 0 for any.
	ReferenceHz float64
	// Calibration is nil when there is none.
	Calibration *calibration.Set
}

// Circle is the array at a frequency. An unknown frequency is 0, and a radius
// in metres then gives 0 too.
func (a Array) Circle(frequencyHz float64) array.Circle {
	circle := array.Circle{Elements: a.Elements, RadiusWavelengths: a.RadiusWavelengths}
	switch {
	case a.RadiusM > 0:
		circle.RadiusWavelengths = a.RadiusM * frequencyHz / array.SpeedOfLightMPerS
	case frequencyHz > 0 && a.ReferenceHz > 0:
		circle.RadiusWavelengths *= frequencyHz / a.ReferenceHz
	}
	return circle
}

// Estimator completes an estimator's settings with the array at a frequency.
func (a Array) Estimator(settings doa.Config, frequencyHz float64) (doa.Config, error) {
	settings.Circle = a.Circle(frequencyHz)
	settings.Calibration = a.Calibration.Gains()
	if settings.RadiusWavelengths == 0 {
		return doa.Config{}, errors.New("the source does not tell its frequency, which array.radius_m needs; set source.center_hz")
	}
	return settings, nil
}

// Warning says why the calibration may not hold at a frequency, or is empty.
func (a Array) Warning(frequencyHz float64) string { return a.Calibration.Warning(frequencyHz) }
