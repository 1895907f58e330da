package doa

import "math"

const (
	degreesPerRadian = 180 / math.Pi
	// intervalSigmas spans 95% of a Gaussian.
	intervalSigmas = 1.96
	// unknownAzimuthSigmaDeg is that of an azimuth drawn at random: 180°/√3.
	unknownAzimuthSigmaDeg = 103.92
	// minSigmaDeg is the resolution of the arithmetic.
	minSigmaDeg = 1e-5
)

// angleSigmas turns a covariance on the unit disc into degrees. It maps the
// ends of the 95% interval, not the slope, which diverges at horizon and zenith.
func angleSigmas(at point, elevationDeg float64, spread matrix) (azimuthDeg, elevationSigmaDeg float64) {
	radius, outward := min(1, at.norm()), at.unit()
	sideways := intervalSigmas * math.Sqrt(max(0, spread.along(outward.across())))
	azimuthDeg = unknownAzimuthSigmaDeg
	if sideways < radius {
		azimuthDeg = math.Asin(sideways/radius) * degreesPerRadian / intervalSigmas
	}
	radial := intervalSigmas * math.Sqrt(max(0, spread.along(outward)))
	above := math.Acos(max(0, radius-radial))*degreesPerRadian - elevationDeg
	below := elevationDeg - math.Acos(min(1, radius+radial))*degreesPerRadian
	return max(minSigmaDeg, azimuthDeg), max(minSigmaDeg, max(above, below)/intervalSigmas)
}
