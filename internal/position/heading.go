package position

import (
	"math"
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/internal/position/geodesy"
)

const (
	keptHeadings = 256
	// The rate of turn is taken over at least rateSpan, so that a fast sensor's noise does not swamp it.
	rateSpan = 250 * time.Millisecond
	// A turn may end at any moment, so this part of its rate is in doubt.
	rateDoubt = 0.5
	// timeDoubt covers a pose that is held, and a reading that is older than it seems.
	timeDoubt = 150 * time.Millisecond
	// A change beyond maxRateDegPerS is a jump, and is not carried on.
	maxRateDegPerS = 75
	// Beyond maxHeadingSigmaDeg a heading counts as unknown.
	maxHeadingSigmaDeg = 30
)

// heading is one reading of a compass, or one course.
type heading struct {
	time          time.Time
	deg, sigmaDeg float64
	rateDegPerS   float64
	// swerveDegPerS is the standard deviation of a turn that may begin unseen, right after this reading.
	swerveDegPerS float64
	unknown       bool
}

// headings are in order of time.
type headings []heading

func (h *headings) add(next heading) {
	for _, earlier := range slices.Backward(*h) {
		span := next.time.Sub(earlier.time)
		if span > maxFixAge || earlier.unknown || next.unknown {
			break
		}
		if span >= rateSpan {
			next.rateDegPerS = geodesy.TurnDeg(earlier.deg, next.deg) / span.Seconds()
			break
		}
	}
	// A turn that has only just begun may be sharper than it shows.
	next.swerveDegPerS = math.Hypot(next.swerveDegPerS, rateDoubt*min(math.Abs(next.rateDegPerS), maxRateDegPerS))
	if math.Abs(next.rateDegPerS) > maxRateDegPerS {
		next.rateDegPerS = 0
	}
	*h = appendRecent(*h, next, keptHeadings)
}

// at interpolates between two readings, or carries the last one on.
func (h headings) at(t time.Time) heading {
	after, _ := slices.BinarySearchFunc(h, t, func(h heading, t time.Time) int { return h.time.Compare(t) })
	if after == 0 {
		return heading{unknown: true}
	}
	now := h[after-1]
	since := t.Sub(now.time)
	switch {
	case after < len(h) && !h[after].unknown && h[after].time.Sub(now.time) <= maxFixAge:
		next := h[after]
		part, turnDeg := since.Seconds()/next.time.Sub(now.time).Seconds(), geodesy.TurnDeg(now.deg, next.deg)
		now.deg += part * turnDeg
		// The turn may have come early or late in between.
		now.sigmaDeg = math.Hypot(max(now.sigmaDeg, next.sigmaDeg), part*(1-part)*turnDeg)
	case since > maxFixAge:
		now.unknown = true
	default:
		now.deg += now.rateDegPerS * since.Seconds()
		now.sigmaDeg = math.Hypot(now.sigmaDeg, now.swerveDegPerS*(since+timeDoubt).Seconds())
	}
	now.unknown = now.unknown || now.sigmaDeg > maxHeadingSigmaDeg
	return now
}
