// Package geodesy measures on the WGS 84 ellipsoid. Bearings are clockwise from true north.
package geodesy

import "math"

const (
	equatorialRadiusM = 6378137.0
	flattening        = 1 / 298.257223563
	polarRadiusM      = equatorialRadiusM * (1 - flattening)
	eccentricity2     = flattening * (2 - flattening)

	radiansPerDegree = math.Pi / 180
	// The series of T. Vincenty, Survey Review 23 (1975), are iterated to 6 µm. They
	// converge within a few steps, except within about 100 km of the antipode.
	toleranceRad  = 1e-12
	maxIterations = 50
)

// Point is a place on the ellipsoid.
type Point struct{ LatitudeDeg, LongitudeDeg float64 }

// Valid reports whether both coordinates are numbers within their ranges.
func (p Point) Valid() bool {
	return math.Abs(p.LatitudeDeg) <= 90 && math.Abs(p.LongitudeDeg) <= 180
}

// To returns the bearing at p, in [0, 360), and the length of the shortest way to q.
func (p Point) To(q Point) (bearingDeg, distanceM float64) {
	sinU1, cosU1 := p.reducedLatitude()
	sinU2, cosU2 := q.reducedLatitude()
	longitude := TurnDeg(p.LongitudeDeg, q.LongitudeDeg) * radiansPerDegree
	lambda := longitude
	var a arc
	var east, north float64
	for range maxIterations {
		sinLambda, cosLambda := math.Sincos(lambda)
		east, north = cosU2*sinLambda, cosU1*sinU2-sinU1*cosU2*cosLambda
		a.sin, a.cos = math.Hypot(east, north), sinU1*sinU2+cosU1*cosU2*cosLambda
		if a.sin == 0 {
			return 0, 0
		}
		a.sigma = math.Atan2(a.sin, a.cos)
		a.sinAlpha = cosU1 * cosU2 * sinLambda / a.sin
		a.cosMid = 0 // Along the equator.
		if a.cos2Alpha() > 0 {
			a.cosMid = a.cos - 2*sinU1*sinU2/a.cos2Alpha()
		}
		previous := lambda
		lambda = longitude + a.longitudeExcess()
		if math.Abs(lambda-previous) < toleranceRad {
			break
		}
	}
	scale, _ := a.series()
	return WrapDeg(math.Atan2(east, north) / radiansPerDegree), polarRadiusM * scale * (a.sigma - a.sigmaExcess())
}

// At returns the point that lies at a bearing and a distance from p.
func (p Point) At(bearingDeg, distanceM float64) Point {
	sinU, cosU := p.reducedLatitude()
	sinBearing, cosBearing := math.Sincos(bearingDeg * radiansPerDegree)
	fromEquator := math.Atan2(sinU, cosU*cosBearing)
	a := arc{sinAlpha: cosU * sinBearing}
	scale, _ := a.series()
	spherical := distanceM / (polarRadiusM * scale)
	next := spherical
	for range maxIterations {
		a.sigma = next
		a.sin, a.cos = math.Sincos(a.sigma)
		a.cosMid = math.Cos(2*fromEquator + a.sigma)
		next = spherical + a.sigmaExcess()
		if math.Abs(next-a.sigma) < toleranceRad {
			break
		}
	}
	latitude := math.Atan2(sinU*a.cos+cosU*a.sin*cosBearing, (1-flattening)*math.Hypot(a.sinAlpha, sinU*a.sin-cosU*a.cos*cosBearing))
	lambda := math.Atan2(a.sin*sinBearing, cosU*a.cos-sinU*a.sin*cosBearing)
	longitudeDeg := p.LongitudeDeg + (lambda-a.longitudeExcess())/radiansPerDegree
	return Point{latitude / radiansPerDegree, math.Remainder(longitudeDeg, 360)}
}

// WrapDeg brings an angle into [0, 360).
func WrapDeg(angleDeg float64) float64 { return math.Mod(math.Mod(angleDeg, 360)+360, 360) }

// TurnDeg is the shorter turn from one angle to another, from −180 to 180.
func TurnDeg(fromDeg, toDeg float64) float64 { return math.Remainder(toDeg-fromDeg, 360) }

func (p Point) reducedLatitude() (sin, cos float64) {
	sin, cos = math.Sincos(p.LatitudeDeg * radiansPerDegree)
	return math.Sincos(math.Atan2((1-flattening)*sin, cos))
}

// arc is a geodesic on Vincenty's auxiliary sphere: its length σ, its azimuth α at the
// equator, and the cosine of twice the angle from the equator to its middle.
type arc struct{ sigma, sin, cos, sinAlpha, cosMid float64 }

func (a *arc) cos2Alpha() float64 { return 1 - a.sinAlpha*a.sinAlpha }

// series is A and B, of equations 3 and 4.
func (a *arc) series() (scale, b float64) {
	u2 := a.cos2Alpha() * eccentricity2 / (1 - eccentricity2)
	return 1 + u2/16384*(4096+u2*(-768+u2*(320-175*u2))), u2 / 1024 * (256 + u2*(-128+u2*(74-47*u2)))
}

// sigmaExcess is Δσ, of equation 6.
func (a *arc) sigmaExcess() float64 {
	_, b := a.series()
	mid2 := a.cosMid * a.cosMid
	return b * a.sin * (a.cosMid + b/4*(a.cos*(2*mid2-1)-b/6*a.cosMid*(4*a.sin*a.sin-3)*(4*mid2-3)))
}

// longitudeExcess is λ − L, of equations 10 and 11.
func (a *arc) longitudeExcess() float64 {
	c := flattening / 16 * a.cos2Alpha() * (4 + flattening*(4-3*a.cos2Alpha()))
	return (1 - c) * flattening * a.sinAlpha * (a.sigma + c*a.sin*(a.cosMid+c*a.cos*(2*a.cosMid*a.cosMid-1)))
}
