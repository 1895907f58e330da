package position

import (
	"math"
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/internal/position/geodesy"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	degreesPerRadian = 180 / math.Pi
	keptFixes        = 128
	// A fix is stale after two of the receiver's intervals and lateFix, and at the latest after maxFixAge.
	lateFix   = 800 * time.Millisecond
	maxFixAge = 2500 * time.Millisecond

	// Under movingMPerS a course is noise, and under standingMPerS so is the speed.
	movingMPerS, standingMPerS = 1.2, 0.5
	// A course is as good as the velocity's error allows, and a vehicle slips a little.
	velocitySigmaMPerS, slipSigmaDeg = 0.1, 1.0
	compassSigmaDeg                  = 2
	// A turn that begins unseen is limited by the grip of the tyres and, when slow, by the steering.
	swerveMPerS2, slowSwerveDegPerS = 2.5, 15.0
	// A station with a compass may be turned by hand while it stands.
	standingSwerveDegPerS = 3

	// A vehicle keeps its heading through a stop, but may turn by creepDegPerM as it creeps.
	stopSigmaDeg, creepDegPerM = 2.0, 4.0
	// wanderM is how far the position of a standing receiver may stray.
	wanderM = 20
	// Leaving a stop more than reverseDeg from the heading may be reversing, up to this speed and distance.
	reverseDeg, reverseMPerS, reverseM = 120, 4, 30
)

// pose is a position and the heading of the vehicle.
type pose struct {
	iq.Position
	headingDeg float64
}

type fix struct {
	time                  time.Time
	point                 geodesy.Point
	speedMPerS, courseDeg float64
	// lost says that the receiver has since reported that it has no fix.
	lost bool
}

// track is the recent reports of gpsd, on this machine's clock.
type track struct {
	clock            clock
	fixes            []fix
	courses, compass headings
	// reported is the latest fix's own time, and complete says that it came with its velocity.
	reported time.Time
	complete bool
	// parked is the heading that a stop keeps, and parkedAt where the stop began.
	parked   *heading
	parkedAt *geodesy.Point
}

func (t *track) addCompass(arrived time.Time, deg float64) {
	swerveDegPerS := slowSwerveDegPerS
	if len(t.fixes) > 0 {
		swerveDegPerS = max(standingSwerveDegPerS, swerveAt(t.fixes[len(t.fixes)-1].speedMPerS))
	}
	t.compass = slices.DeleteFunc(t.compass, func(h heading) bool { return !h.time.Before(arrived) })
	t.compass.add(heading{time: arrived, deg: deg, sigmaDeg: compassSigmaDeg, swerveDegPerS: swerveDegPerS})
}

func swerveAt(speedMPerS float64) float64 {
	if speedMPerS < standingMPerS {
		return 0
	}
	return min(slowSwerveDegPerS, swerveMPerS2/speedMPerS*degreesPerRadian)
}

func (t *track) loseFix() {
	if len(t.fixes) > 0 {
		t.fixes[len(t.fixes)-1].lost = true
	}
}

// addFix takes a TPV report. gpsd may send several for one fix, as its sentences come in.
func (t *track) addFix(m *message, arrived time.Time) {
	repeated := !m.Time.IsZero() && m.Time.Equal(t.reported)
	if repeated && (t.complete || m.SpeedMPerS == nil) {
		return
	}
	next := fix{time: t.clock.local(m.Time, arrived), point: m.point()}
	if repeated {
		next.time = t.fixes[len(t.fixes)-1].time
	}
	t.fixes = slices.DeleteFunc(t.fixes, func(f fix) bool { return !f.time.Before(next.time) })
	t.courses = slices.DeleteFunc(t.courses, func(h heading) bool { return !h.time.Before(next.time) })
	t.reported, t.complete = m.Time, m.SpeedMPerS != nil && m.CourseDeg != nil

	var interval time.Duration
	if len(t.fixes) > 0 {
		interval = min(maxFixAge, next.time.Sub(t.fixes[len(t.fixes)-1].time))
	}
	if m.SpeedMPerS != nil {
		next.speedMPerS = max(0, *m.SpeedMPerS)
	}
	switch {
	case t.complete && next.speedMPerS >= movingMPerS:
		next.courseDeg = *m.CourseDeg
		t.courses.add(t.drive(&next, interval))
	case m.SpeedMPerS != nil && next.speedMPerS < movingMPerS:
		t.courses = appendRecent(t.courses, t.stand(&next, interval), keptHeadings)
	case interval > 0:
		// Without a course, the way from the last fix serves to carry the position on.
		var distanceM float64
		next.courseDeg, distanceM = t.fixes[len(t.fixes)-1].point.To(next.point)
		next.speedMPerS = distanceM / next.time.Sub(t.fixes[len(t.fixes)-1].time).Seconds()
	}
	t.fixes = appendRecent(t.fixes, next, keptFixes)
}

// drive is the heading of a vehicle that moves.
func (t *track) drive(f *fix, interval time.Duration) heading {
	h := heading{time: f.time, deg: f.courseDeg, swerveDegPerS: swerveAt(f.speedMPerS)}
	h.sigmaDeg = math.Hypot(slipSigmaDeg, velocitySigmaMPerS/f.speedMPerS*degreesPerRadian)
	if t.parkedAt != nil && t.parked != nil && math.Abs(geodesy.TurnDeg(t.parked.deg, h.deg)) > reverseDeg {
		_, distanceM := t.parkedAt.To(f.point)
		if f.speedMPerS < reverseMPerS && distanceM < reverseM {
			t.parked.sigmaDeg += creepDegPerM * f.speedMPerS * interval.Seconds()
			h.unknown = true
			return h
		}
	}
	t.parked, t.parkedAt = new(h), nil
	return h
}

// stand is the heading of a vehicle that has stopped, or creeps.
func (t *track) stand(f *fix, interval time.Duration) heading {
	if t.parked == nil || len(t.fixes) == 0 {
		return heading{time: f.time, unknown: true}
	}
	if t.parkedAt == nil {
		// It may have gone on turning as it braked, and anything may have happened in a gap.
		t.parkedAt = new(f.point)
		last := t.fixes[len(t.fixes)-1]
		var rateDegPerS float64
		if len(t.courses) > 0 {
			rateDegPerS = t.courses[len(t.courses)-1].rateDegPerS
		}
		t.parked.sigmaDeg = math.Hypot(math.Hypot(t.parked.sigmaDeg, stopSigmaDeg), rateDoubt*rateDegPerS*interval.Seconds())
		t.parked.unknown = last.lost || f.time.Sub(t.parked.time) > maxFixAge
	}
	if f.speedMPerS >= standingMPerS {
		t.parked.sigmaDeg += creepDegPerM * f.speedMPerS * interval.Seconds()
	}
	_, strayedM := t.parkedAt.To(f.point)
	t.parked.unknown = t.parked.unknown || strayedM > wanderM
	return heading{time: f.time, deg: t.parked.deg, sigmaDeg: t.parked.sigmaDeg, swerveDegPerS: swerveAt(f.speedMPerS), unknown: t.parked.unknown}
}

// at is the pose at a time, which is usually a little after the latest fix.
func (t *track) at(when time.Time) pose {
	p := pose{Position: t.positionAt(when)}
	h := t.compass.at(when)
	if h.unknown {
		course := t.courses.at(when)
		course.unknown = course.unknown || p.Stale
		// What is marked unknown is still the best guess, from whichever spoke last.
		if !course.unknown || course.time.After(h.time) {
			h = course
		}
	}
	p.headingDeg, p.HeadingUnknown = h.deg, h.unknown
	if !h.unknown {
		p.HeadingSigmaDeg = h.sigmaDeg
	}
	return p
}

func (t *track) positionAt(when time.Time) iq.Position {
	if len(t.fixes) == 0 {
		return iq.Position{Stale: true}
	}
	after, _ := slices.BinarySearchFunc(t.fixes, when, func(f fix, when time.Time) int { return f.time.Compare(when) })
	last := t.fixes[max(0, after-1)]
	since, point := when.Sub(last.time), last.point
	stale := last.lost || since.Abs() > t.fixLifetime()
	if !stale && last.speedMPerS >= movingMPerS {
		point = point.At(last.courseDeg, last.speedMPerS*since.Seconds())
	}
	return iq.Position{Known: true, LatitudeDeg: point.LatitudeDeg, LongitudeDeg: point.LongitudeDeg, SpeedMPerS: last.speedMPerS, Stale: stale}
}

// fixLifetime goes by the longest of the last few intervals.
func (t *track) fixLifetime() time.Duration {
	const intervals = 4
	if len(t.fixes) <= intervals {
		return maxFixAge
	}
	var longest time.Duration
	for i := len(t.fixes) - intervals; i < len(t.fixes); i++ {
		longest = max(longest, t.fixes[i].time.Sub(t.fixes[i-1].time))
	}
	return min(maxFixAge, 2*longest+lateFix)
}
