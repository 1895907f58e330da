// Package antenna describes a station's array at any frequency: its shape, and
// what a calibration has measured of it.
package antenna

import (
	"errors"
	"fmt"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/calibration"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

// Array is the antennas of a station. Exactly one of the two radii and PositionsM is set.
type Array struct {
	Elements          int
	RadiusM           float64
	RadiusWavelengths float64
	// ReferenceHz is the frequency at which RadiusWavelengths holds; 0 for any.
	ReferenceHz float64
	// PositionsM has one entry for each element, from any origin.
	PositionsM []array.Point
	// Calibration is nil when there is none.
	Calibration *calibration.Set
}

// IsCircle reports whether the array is given as a uniform circle.
func (a Array) IsCircle() bool { return a.PositionsM == nil }

// Circle is the array at a frequency, or for another shape the circle round its
// centroid that holds it. An unknown frequency is 0, and metres then give 0 too.
func (a Array) Circle(frequencyHz float64) array.Circle {
	circle := array.Circle{Elements: a.Elements, RadiusWavelengths: a.RadiusWavelengths}
	switch {
	case !a.IsCircle():
		circle.RadiusWavelengths = array.Radius(a.Positions(frequencyHz))
	case a.RadiusM > 0:
		circle.RadiusWavelengths = a.RadiusM * frequencyHz / array.SpeedOfLightMPerS
	case frequencyHz > 0 && a.ReferenceHz > 0:
		circle.RadiusWavelengths *= frequencyHz / a.ReferenceHz
	}
	return circle
}

// Positions are the elements' places in wavelengths, about their centroid.
func (a Array) Positions(frequencyHz float64) []array.Point {
	if a.IsCircle() {
		return a.Circle(frequencyHz).Model().Positions
	}
	return array.Centred(a.PositionsM, frequencyHz/array.SpeedOfLightMPerS)
}

// Model is the array's response at a frequency, with its calibration if it has one.
func (a Array) Model(frequencyHz float64) *array.Model {
	return a.Calibration.Model(a.Positions(frequencyHz), frequencyHz)
}

// Estimator completes an estimator's settings with the array at a frequency.
// A calibration of version 1 goes in as Calibration, which keeps the results that it has always given.
func (a Array) Estimator(settings doa.Config, frequencyHz float64) (doa.Config, error) {
	settings.Circle = a.Circle(frequencyHz)
	if settings.RadiusWavelengths == 0 {
		return doa.Config{}, errors.New("the source does not tell its frequency, which an array given in metres needs; set source.center_hz")
	}
	model := a.Model(frequencyHz)
	switch {
	case !a.IsCircle():
		settings.RadiusWavelengths, settings.Model = 0, model
	case a.Calibration.Version() > 1:
		settings.Model = model
	default:
		settings.Calibration = model.Gains
	}
	return settings, nil
}

// Warning says why the calibration may not hold at a frequency, or is empty.
func (a Array) Warning(frequencyHz float64) string { return a.Calibration.Warning(frequencyHz) }

// CheckCalibration refuses a calibration that was made for another array.
func (a Array) CheckCalibration() error {
	err := a.Calibration.CheckArray(a.Elements, func(frequencyHz float64) []array.Point {
		// Metres say nothing without a frequency, and wavelengths nothing at another.
		inMetres := a.RadiusWavelengths == 0
		if inMetres && frequencyHz == 0 || !inMetres && a.Warning(a.ReferenceHz) != "" {
			return nil
		}
		if !inMetres && a.ReferenceHz == 0 && len(a.Calibration.Measurements()) > 1 {
			return nil
		}
		return a.Positions(frequencyHz)
	})
	if err != nil {
		return fmt.Errorf("%w; calibrate this array, correct [array], or remove array.calibration", err)
	}
	return nil
}
