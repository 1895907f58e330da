package antenna

import (
	"fmt"
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/format/units"
	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	// MaxSensitivity is the most degrees of azimuth that one degree of phase error should cost.
	MaxSensitivity = 2
	// maxSpacingWavelengths between neighbours is more likely a slip than a design.
	maxSpacingWavelengths = 2
	// maxSurveyedElements have their side lobes searched; more have no twin to speak of.
	maxSurveyedElements = 12
)

// SizeWarning says that the array is too small or too large for a frequency,
// or is empty. It takes a few milliseconds at most.
func (a Array) SizeWarning(frequencyHz float64) string {
	radius := a.Circle(frequencyHz).RadiusWavelengths
	if radius == 0 {
		return ""
	}
	size := fmt.Sprintf("its radius is %.3g wavelengths", radius)
	if frequencyHz > 0 {
		size = fmt.Sprintf("at %s its radius of %.4g m is %.3g wavelengths", units.FormatHertz(frequencyHz), radius*array.SpeedOfLightMPerS/frequencyHz, radius)
	}
	positions := a.Positions(frequencyHz)
	if sensitivity := array.PhaseSensitivity(positions); sensitivity > MaxSensitivity {
		return fmt.Sprintf("the array is too small for its frequency: %s, so 1° of phase error in the channels %s", size, azimuthCost(sensitivity))
	}
	spacing := Spacing(positions)
	if spacing > maxSpacingWavelengths || len(positions) <= maxSurveyedElements && hasTwin(positions) {
		return fmt.Sprintf("the array is too large for its frequency: %s, with neighbours %.3g wavelengths apart, so some bearings may be ambiguous", size, spacing)
	}
	return ""
}

func azimuthCost(sensitivity float64) string {
	if sensitivity > 90 {
		return "leaves no azimuth at all"
	}
	return fmt.Sprintf("costs %.2g° of azimuth", sensitivity)
}

// Spacing is the median distance from an element to its nearest neighbour.
func Spacing(positions []array.Point) float64 {
	nearest := slices.Repeat([]float64{math.Inf(1)}, len(positions))
	for i, at := range positions {
		for j := range i {
			distance := at.Distance(positions[j])
			nearest[i], nearest[j] = min(nearest[i], distance), min(nearest[j], distance)
		}
	}
	slices.Sort(nearest)
	return nearest[len(nearest)/2]
}
