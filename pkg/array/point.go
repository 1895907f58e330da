package array

import "math"

// Point is a place: x towards azimuth 0°, y towards azimuth 90°, z up. A Model's are in wavelengths.
type Point struct{ X, Y, Z float64 }

// Distance is the length of the straight line to another point.
func (p Point) Distance(to Point) float64 {
	x, y, z := to.X-p.X, to.Y-p.Y, to.Z-p.Z
	return math.Sqrt(x*x + y*y + z*z)
}

// Centred returns the points about their centroid, with every length times scale.
// A scale of frequency over SpeedOfLightMPerS turns metres into wavelengths.
func Centred(points []Point, scale float64) []Point {
	var centroid Point
	count := float64(len(points))
	for _, at := range points {
		centroid = Point{centroid.X + at.X/count, centroid.Y + at.Y/count, centroid.Z + at.Z/count}
	}
	centred := make([]Point, len(points))
	for n, at := range points {
		centred[n] = Point{scale * (at.X - centroid.X), scale * (at.Y - centroid.Y), scale * (at.Z - centroid.Z)}
	}
	return centred
}

// Radius is the distance from the points' centroid to the farthest of them.
func Radius(points []Point) (radius float64) {
	for _, at := range Centred(points, 1) {
		radius = max(radius, at.Distance(Point{}))
	}
	return radius
}

// PhaseSensitivity is the RMS error of azimuth on the horizon for each degree of
// random phase error in the elements, whose positions are in wavelengths. On a
// circle of radius R it is 1/(2π·R·√(N/2)).
func PhaseSensitivity(positions []Point) float64 {
	var squares float64
	for _, at := range Centred(positions, 2*math.Pi) {
		squares += at.X*at.X + at.Y*at.Y
	}
	return math.Sqrt(2 / squares)
}
