package doa

import (
	"math"

	"github.com/ucad-dsp/ucad/pkg/array"
)

// Sector is the azimuths from FromDeg upwards to ToDeg, through 360° if need
// be. The zero value is the whole circle.
type Sector struct{ FromDeg, ToDeg float64 }

func (s Sector) widthDeg() float64 { return array.WrapDeg(s.ToDeg - s.FromDeg) }

func (s Sector) contains(p point) bool {
	return s == (Sector{}) || s.widthDeg() == 0 || s.spans(p)
}

func (s Sector) spans(p point) bool {
	return array.WrapDeg(math.Atan2(p.v, p.u)*degreesPerRadian-s.FromDeg) <= s.widthDeg()
}

// annulus is the part of the disc that is searched. Its rim is the horizon, and
// its inner radius the highest elevation.
type annulus struct{ inner, rim float64 }

// edgeTolerance allows for rounding in the squared radius of a point on an edge.
const edgeTolerance = 1e-9

func (a annulus) times(f float64) annulus { return annulus{a.inner * f, a.rim * f} }
func (a annulus) onRim(p point) bool      { return p.dot(p) >= a.rim*a.rim*(1-edgeTolerance) }
func (a annulus) onInner(p point) bool    { return p.dot(p) < a.inner*a.inner*(1+edgeTolerance) }
func (a annulus) onEdge(p point) bool     { return a.onRim(p) || a.onInner(p) }

// nearest is p, or the closest point of an edge if p lies beyond it.
func (a annulus) nearest(p point) point {
	switch radiusSquared := p.dot(p); {
	case radiusSquared > a.rim*a.rim:
		return p.unit().times(a.rim)
	case radiusSquared < a.inner*a.inner:
		return p.unit().times(a.inner)
	}
	return p
}

// projection maps elevations to radii on the unit disc. The zero value takes
// the cosine, in which a flat array's phases are linear. But the cosine stands
// still on the horizon, just where an array with height tells elevation best, so
// such an array gets (cos(e) + κ·(1 − sin(e)))/(1 + κ), for κ its height over its width.
type projection struct{ aspect float64 }

func (p projection) radius(elevationDeg float64) float64 {
	sin, cos := math.Sincos(elevationDeg / degreesPerRadian)
	return (cos + p.aspect*(1-sin)) / (1 + p.aspect)
}

// elevation is the inverse of radius, as a sine and a cosine.
func (p projection) elevation(radius float64) (sin, cos float64) {
	// The definition is hypot·cos(e + β) = radius·(1 + κ) − κ, with tan(β) = κ.
	hypotSquared := 1 + p.aspect*p.aspect
	along := radius*(1+p.aspect) - p.aspect
	across := math.Sqrt(max(0, hypotSquared-along*along))
	return (across - along*p.aspect) / hypotSquared, (along + across*p.aspect) / hypotSquared
}

func (p projection) elevationDeg(radius float64) float64 {
	if radius*radius >= 1-edgeTolerance {
		return 0
	}
	if p.aspect == 0 {
		return math.Acos(max(0, radius)) * degreesPerRadian
	}
	sin, cos := p.elevation(max(0, radius))
	return min(90, math.Atan2(sin, cos)*degreesPerRadian)
}

// direction is that of a point on the unit disc.
func (p projection) direction(at point) array.Direction {
	return array.Direction{
		AzimuthDeg:   array.WrapDeg(math.Atan2(at.v, at.u) * degreesPerRadian),
		ElevationDeg: p.elevationDeg(at.norm()),
	}
}
