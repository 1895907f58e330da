package sim

import (
	"errors"
	"fmt"

	"github.com/ucad-dsp/ucad/internal/position/geodesy"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// fixIntervalS is how long the station holds one position and heading.
	fixIntervalS = 0.1
	// turnDegPerS is how fast the heading follows the route round a corner.
	turnDegPerS = 45
)

// Place is a point on the map, in WGS 84.
type Place struct{ LatitudeDeg, LongitudeDeg float64 }

func (p *Place) limits() []limit {
	if p == nil {
		return nil
	}
	return []limit{{"latitude_deg", p.LatitudeDeg, -90, 90}, {"longitude_deg", p.LongitudeDeg, -180, 180}}
}

// Route puts the station on the map. With one waypoint it stands there. With
// more it drives along them, and its blocks carry the position and the heading.
type Route struct {
	Waypoints  []Place
	SpeedMPerS float64
	// Loop drives back to the first waypoint and starts again. Otherwise the station stops at the last.
	Loop bool
	// Mount is how the array sits. While driving, its heading counts from the course.
	Mount array.Mount
}

func (r *Route) drives() bool { return len(r.Waypoints) > 1 }

func (r *Route) validate() error {
	var limits []limit
	for i := range r.Waypoints {
		limits = append(limits, r.Waypoints[i].limits()...)
	}
	if !r.drives() {
		return firstBroken(limits)
	}
	if err := firstBroken(append(limits, limit{"speed_m_per_s", r.SpeedMPerS, 0.01, 1e4})); err != nil {
		return err
	}
	if r.lengthM() < 1 {
		return errors.New("the waypoints are less than a metre apart in all; spread them out")
	}
	return nil
}

// checkPlace refuses a place that the station could not take a bearing of.
func (r *Route) checkPlace(place *Place) error {
	if place != nil && len(r.Waypoints) == 0 {
		return fmt.Errorf("it lies at %g, %g, but the station is not on the map; give it a route, or station.latitude_deg and station.longitude_deg", place.LatitudeDeg, place.LongitudeDeg)
	}
	return firstBroken(place.limits())
}

func (r *Route) lengthM() (total float64) {
	for _, leg := range r.legs() {
		total += leg.lengthM
	}
	return total
}

// leg is the geodesic from one waypoint to the next.
type leg struct {
	from                geodesy.Point
	bearingDeg, lengthM float64
}

func (r *Route) legs() (legs []leg) {
	for i, from := range r.Waypoints {
		if i == len(r.Waypoints)-1 && !r.Loop {
			break
		}
		to := r.Waypoints[(i+1)%len(r.Waypoints)]
		bearingDeg, lengthM := geodesy.Point(from).To(geodesy.Point(to))
		if lengthM > 0 {
			legs = append(legs, leg{geodesy.Point(from), bearingDeg, lengthM})
		}
	}
	return legs
}

// vehicle is the station on its route.
type vehicle struct {
	Route
	legs []leg
	// leg is the one being driven, of which drivenM are done.
	leg     int
	drivenM float64

	at        geodesy.Point
	courseDeg float64
	stopped   bool
}

func newVehicle(route Route) *vehicle {
	v := &vehicle{Route: route, legs: route.legs()}
	if len(route.Waypoints) > 0 {
		v.at = geodesy.Point(route.Waypoints[0])
	}
	if route.drives() {
		v.courseDeg = v.legs[0].bearingDeg
	}
	return v
}

func (v *vehicle) drive(seconds float64) {
	v.drivenM += v.SpeedMPerS * seconds
	for v.drivenM > v.legs[v.leg].lengthM {
		if v.leg == len(v.legs)-1 && !v.Loop {
			v.drivenM, v.stopped = v.legs[v.leg].lengthM, true
			break
		}
		v.drivenM -= v.legs[v.leg].lengthM
		v.leg = (v.leg + 1) % len(v.legs)
	}
	leg := v.legs[v.leg]
	v.at = leg.from.At(leg.bearingDeg, v.drivenM)
	// A geodesic's bearing changes along it.
	aheadDeg, _ := v.at.To(leg.from.At(leg.bearingDeg, v.drivenM+100))
	mostDeg := turnDegPerS * seconds
	turnDeg := geodesy.TurnDeg(v.courseDeg, aheadDeg)
	v.courseDeg = array.WrapDeg(v.courseDeg + max(-mostDeg, min(turnDeg, mostDeg)))
}

func (v *vehicle) headingDeg() float64 { return array.WrapDeg(v.courseDeg + v.Mount.HeadingDeg) }

// azimuthDeg is where the array sees a place.
func (v *vehicle) azimuthDeg(of Place) float64 {
	bearingDeg, _ := v.at.To(geodesy.Point(of))
	if v.Mount.Clockwise {
		return array.WrapDeg(bearingDeg - v.headingDeg())
	}
	return array.WrapDeg(v.headingDeg() - bearingDeg)
}

func (v *vehicle) stamp(block *iq.Block) {
	block.HeadingDeg, block.HasHeading = v.headingDeg(), true
	block.Position = iq.Position{Known: true, LatitudeDeg: v.at.LatitudeDeg, LongitudeDeg: v.at.LongitudeDeg}
	if !v.stopped {
		block.Position.SpeedMPerS = v.SpeedMPerS
	}
}
