package geodesy

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// Cartesian is the point's place in metres, in the frame that is fixed to the Earth's centre.
func (p Point) Cartesian() r3.Vec {
	_, _, up := p.axes()
	normalM := equatorialRadiusM / math.Sqrt(1-eccentricity2*up.Z*up.Z)
	return r3.Vec{X: normalM * up.X, Y: normalM * up.Y, Z: normalM * (1 - eccentricity2) * up.Z}
}

// Direction is the level unit vector of a bearing at the point, in the frame of Cartesian.
func (p Point) Direction(bearingDeg float64) r3.Vec {
	east, north, _ := p.axes()
	sin, cos := math.Sincos(bearingDeg * radiansPerDegree)
	return r3.Add(r3.Scale(sin, east), r3.Scale(cos, north))
}

// Beneath is the point of the ellipsoid on the line from the Earth's centre to v.
func Beneath(v r3.Vec) Point {
	return Point{
		LatitudeDeg:  math.Atan2(v.Z, (1-eccentricity2)*math.Hypot(v.X, v.Y)) / radiansPerDegree,
		LongitudeDeg: math.Atan2(v.Y, v.X) / radiansPerDegree,
	}
}

func (p Point) axes() (east, north, up r3.Vec) {
	sinLat, cosLat := math.Sincos(p.LatitudeDeg * radiansPerDegree)
	sinLon, cosLon := math.Sincos(p.LongitudeDeg * radiansPerDegree)
	return r3.Vec{X: -sinLon, Y: cosLon},
		r3.Vec{X: -sinLat * cosLon, Y: -sinLat * sinLon, Z: cosLat},
		r3.Vec{X: cosLat * cosLon, Y: cosLat * sinLon, Z: sinLat}
}

// Plane is a gnomonic map around a point, with x to the east and y to the north, in metres.
// It is projected from the local centre of curvature, so that geodesics are straight lines:
// to within a metre, for stations and targets within 200 km of the origin.
type Plane struct {
	centre, east, north, up r3.Vec
	radiusM                 float64
}

// NewPlane touches the ellipsoid at origin.
func NewPlane(origin Point) Plane {
	var p Plane
	p.east, p.north, p.up = origin.axes()
	p.radiusM = polarRadiusM / (1 - eccentricity2*p.up.Z*p.up.Z)
	p.centre = r3.Sub(origin.Cartesian(), r3.Scale(p.radiusM, p.up))
	return p
}

// Project maps a Cartesian place, which must be on the origin's half of the Earth.
func (p *Plane) Project(at r3.Vec) (xM, yM float64) {
	ray := r3.Sub(at, p.centre)
	scale := p.radiusM / r3.Dot(ray, p.up)
	return scale * r3.Dot(ray, p.east), scale * r3.Dot(ray, p.north)
}

// ProjectDirection maps a Direction at a Cartesian place to a unit vector.
func (p *Plane) ProjectDirection(at, direction r3.Vec) (x, y float64) {
	ray := r3.Sub(at, p.centre)
	flat := r3.Sub(direction, r3.Scale(r3.Dot(direction, p.up)/r3.Dot(ray, p.up), ray))
	x, y = r3.Dot(flat, p.east), r3.Dot(flat, p.north)
	length := math.Sqrt(x*x + y*y)
	return x / length, y / length
}

// Point undoes Project.
func (p *Plane) Point(xM, yM float64) Point {
	ray := r3.Add(r3.Scale(p.radiusM, p.up), r3.Add(r3.Scale(xM, p.east), r3.Scale(yM, p.north)))
	// Stretched along its axis, the ellipsoid is a sphere, which the ray meets at the root of a quadratic.
	dot := func(u, v r3.Vec) float64 { return u.X*v.X + u.Y*v.Y + u.Z*v.Z/(1-eccentricity2) }
	a, b, c := dot(ray, ray), dot(p.centre, ray), dot(p.centre, p.centre)-equatorialRadiusM*equatorialRadiusM
	return Beneath(r3.Add(p.centre, r3.Scale((math.Sqrt(b*b-a*c)-b)/a, ray)))
}
