// Package array describes an antenna array: its angle conventions, the ideal
// uniform [Circle], the [Model] of a real array of any shape, and their accuracy bounds.
//
// Angles are in degrees and lengths in wavelengths, unless a name says otherwise.
package array

import (
	"fmt"
	"math"
)

// SpeedOfLightMPerS turns a frequency into a wavelength.
const SpeedOfLightMPerS = 299_792_458.0

const radiansPerDegree = math.Pi / 180

// Direction points from the array to a source.
type Direction struct {
	// AzimuthDeg runs in the array's plane from element 0 towards element 1.
	AzimuthDeg float64
	// ElevationDeg rises from the array's plane.
	ElevationDeg float64
}

// Cosines projects the direction on the array's plane: u points at element 0.
func (d Direction) Cosines() (u, v float64) {
	sin, cos := math.Sincos(d.AzimuthDeg * radiansPerDegree)
	radius := math.Cos(d.ElevationDeg * radiansPerDegree)
	return radius * cos, radius * sin
}

// FromCosines is the inverse of Cosines. Points beyond the unit disc lie on the horizon.
func FromCosines(u, v float64) Direction {
	return Direction{
		AzimuthDeg:   WrapDeg(math.Atan2(v, u) / radiansPerDegree),
		ElevationDeg: math.Acos(min(1, math.Sqrt(u*u+v*v))) / radiansPerDegree,
	}
}

// WrapDeg brings an angle into [0, 360).
func WrapDeg(angleDeg float64) float64 {
	wrapped := angleDeg - 360*math.Floor(angleDeg/360)
	if wrapped >= 360 {
		return 0
	}
	return wrapped
}

// DifferenceDeg is a − b by the shorter way round, in [−180, 180).
func DifferenceDeg(aDeg, bDeg float64) float64 { return WrapDeg(aDeg-bDeg+180) - 180 }

// Circle is a uniform circular array at one wavelength.
type Circle struct {
	Elements          int
	RadiusWavelengths float64
}

// Position is where element n sits, in radians of phase: a source at cosines
// (u, v) reaches it x·u + y·v radians ahead of the centre.
func (c Circle) Position(n int) (x, y float64) {
	sin, cos := math.Sincos(2 * math.Pi * float64(n) / float64(c.Elements))
	zeta := 2 * math.Pi * c.RadiusWavelengths
	return zeta * cos, zeta * sin
}

// ChordWavelengths is the distance between elements that many places apart.
func (c Circle) ChordWavelengths(places int) float64 {
	return 2 * c.RadiusWavelengths * math.Sin(math.Pi*float64(places)/float64(c.Elements))
}

// Steering fills dst with each element's response to a plane wave. The element
// nearer the source leads, which is the opposite of the paper's equation 1.
// It panics if dst is shorter than Elements.
func (c Circle) Steering(dst []complex128, from Direction) {
	u, v := from.Cosines()
	for n := range responses(dst, c.Elements) {
		x, y := c.Position(n)
		sin, cos := math.Sincos(x*u + y*v)
		dst[n] = complex(cos, sin)
	}
}

// responses is the part of dst that Steering fills.
func responses(dst []complex128, elements int) []complex128 {
	if len(dst) < elements {
		panic(fmt.Sprintf("array: dst has room for %d responses, and the array has %d elements", len(dst), elements))
	}
	return dst[:elements]
}

// Bound is the deterministic Cramér-Rao bound as standard deviations, for one
// source at snrDB per element. Azimuth diverges at the zenith, elevation at the horizon.
func (c Circle) Bound(elevationDeg float64, snapshots int, snrDB float64) (azimuthSigmaDeg, elevationSigmaDeg float64) {
	zeta := 2 * math.Pi * c.RadiusWavelengths
	sigmaDeg := 1 / (zeta * math.Sqrt(float64(c.Elements)*float64(snapshots)*math.Pow(10, snrDB/10))) / radiansPerDegree
	sin, cos := math.Sincos(elevationDeg * radiansPerDegree)
	return sigmaDeg / cos, sigmaDeg / sin
}

// Mount says how the array sits on the map.
type Mount struct {
	// Clockwise is the order of the elements, seen from above.
	Clockwise bool
	// HeadingDeg is the compass bearing of element 0.
	HeadingDeg float64
}

// BearingDeg turns an azimuth into a compass bearing.
func (m Mount) BearingDeg(azimuthDeg float64) float64 {
	if m.Clockwise {
		return WrapDeg(m.HeadingDeg + azimuthDeg)
	}
	return WrapDeg(m.HeadingDeg - azimuthDeg)
}

// AzimuthDeg is the inverse of BearingDeg.
func (m Mount) AzimuthDeg(bearingDeg float64) float64 {
	if m.Clockwise {
		return WrapDeg(bearingDeg - m.HeadingDeg)
	}
	return WrapDeg(m.HeadingDeg - bearingDeg)
}
