package doa

import "math"

const (
	degreesPerRadian = 180 / math.Pi
	// intervalSigmas spans 95% of a Gaussian.
	intervalSigmas = 1.96
	// circleRatio times as far spans 95% in two dimensions: so far may the zenith be mistaken.
	circleRatio = 1.25
	// unknownAzimuthSigmaDeg is that of an azimuth drawn at random: 180°/√3.
	unknownAzimuthSigmaDeg = 103.92
	// unknownElevationSigmaDeg makes the 95% interval reach from the horizon to the zenith.
	unknownElevationSigmaDeg = 90 / intervalSigmas
	// minSigmaDeg is the resolution of the arithmetic.
	minSigmaDeg = 1e-5
)

// angleSigmas turns a covariance on the unit disc into degrees. It maps the
// ends of the 95% interval, not the slope, which diverges at horizon and zenith.
func angleSigmas(p projection, at point, elevationDeg float64, spread matrix) (azimuthDeg, elevationSigmaDeg float64) {
	radius, outward := min(1, at.norm()), at.unit()
	sideways := intervalSigmas * math.Sqrt(max(0, spread.along(outward.across())))
	radial := intervalSigmas * math.Sqrt(max(0, spread.along(outward)))
	azimuthDeg = unknownAzimuthSigmaDeg
	if radius < circleRatio*radial {
		radial = max(radial, radius)
	}
	if circleRatio*sideways < radius {
		azimuthDeg = math.Asin(sideways/radius) * degreesPerRadian / intervalSigmas
	}
	// On a flat array the lower end is the farther, unless the horizon cuts it short.
	farthestDeg := elevationDeg - p.elevationDeg(radius+radial)
	if p.aspect > 0 || radius+radial > 1 {
		farthestDeg = max(farthestDeg, p.elevationDeg(radius-radial)-elevationDeg)
	}
	return max(minSigmaDeg, azimuthDeg), max(minSigmaDeg, farthestDeg/intervalSigmas)
}

// lineAzimuthSigmaDeg serves a line, which measures only the cosine along its axis.
func lineAzimuthSigmaDeg(cosine float64, spread matrix) float64 {
	reach := intervalSigmas * math.Sqrt(max(0, spread.trace()/2))
	if reach > 1 {
		return unknownAzimuthSigmaDeg
	}
	angle := func(cosine float64) float64 { return math.Acos(max(-1, min(1, cosine))) * degreesPerRadian }
	farthest := max(angle(cosine-reach)-angle(cosine), angle(cosine)-angle(cosine+reach))
	return max(minSigmaDeg, farthest/intervalSigmas)
}

// studentFactor widens a variance whose noise level was measured on few
// samples, as Student's t does. From a few dozen snapshots on it is 1.
func (e *Estimator) studentFactor(snapshots float64) float64 {
	differences := float64(min(e.plan.main, e.config.Elements-1))
	degrees := max(1, (2*snapshots-1)*differences-2)
	quantile := 1 + 1.2/degrees + 2.4/(degrees*degrees)
	return quantile * quantile * (1 + 2/degrees)
}
