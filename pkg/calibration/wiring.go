package calibration

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
)

const (
	// Shots agree when no channel's phase differs by more than this from what the directions predict.
	agreeDeg = 20
	// A fault explains the shots when it cuts the squared error to this share.
	explainedShare = 0.2
	// Faults whose errors are within tiedRatio of each other cannot be told apart.
	tiedRatio = 2
	// Without a fault to name, an RMS disagreement of hopelessDeg is refused.
	hopelessDeg = 30
	maxSwaps    = 3
)

// wiring is a guess at how the channels are really connected.
type wiring struct {
	// elementOf gives the element that each channel is wired to.
	elementOf []int
	conjugate bool
	faults    []string
	// squaredError sums 2·(1 − cos) of the phase errors that it leaves.
	squaredError float64
}

// changes holds, for each shot after the first, every channel's change of phase
// from the first shot: as measured, and as expected of each element. The unknown
// gains cancel in it.
type changes struct{ measured, expected [][]complex128 }

func newChanges(shots []Shot, live []bool) changes {
	var c changes
	for _, shot := range shots[1:] {
		measured, expected := make([]complex128, len(live)), make([]complex128, len(live))
		for n := range live {
			if expected[n] = shot.Expected[n] / shots[0].Expected[n]; live[n] {
				measured[n] = cmplx.Rect(1, cmplx.Phase(shot.Front.Response[n]/shots[0].Front.Response[n]))
			}
		}
		c.measured, c.expected = append(c.measured, measured), append(c.expected, expected)
	}
	return c
}

// term is one channel's error in one shot, were it wired to that element.
func (c *changes) term(shot, channel, element int, conjugate bool) complex128 {
	if conjugate {
		return c.measured[shot][channel] * c.expected[shot][element]
	}
	return c.measured[shot][channel] * cmplx.Conj(c.expected[shot][element])
}

// judge sets the wiring's error, and returns each shot's sum of terms and the worst phase error.
func (c *changes) judge(w *wiring) (sums []complex128, worstDeg float64) {
	w.squaredError = 0
	for shot := range c.measured {
		var sum complex128
		for channel, element := range w.elementOf {
			sum += c.term(shot, channel, element, w.conjugate)
		}
		for channel, element := range w.elementOf {
			if term := c.term(shot, channel, element, w.conjugate); term != 0 {
				errorRad := cmplx.Phase(term * cmplx.Conj(sum))
				w.squaredError += 2 * (1 - math.Cos(errorRad))
				worstDeg = max(worstDeg, math.Abs(errorRad)*180/math.Pi)
			}
		}
		sums = append(sums, sum)
	}
	return sums, worstDeg
}

// withBestSwap is the wiring with the two cables exchanged that help most.
func (c *changes) withBestSwap(w wiring) wiring {
	sums, _ := c.judge(&w)
	bestA, bestB, bestGain := 0, 1, math.Inf(-1)
	for a, elementA := range w.elementOf {
		for b := a + 1; b < len(w.elementOf); b++ {
			var gain float64
			for shot, sum := range sums {
				sum += c.term(shot, a, w.elementOf[b], w.conjugate) + c.term(shot, b, elementA, w.conjugate)
				sum -= c.term(shot, a, elementA, w.conjugate) + c.term(shot, b, w.elementOf[b], w.conjugate)
				gain += math.Sqrt(squared(sum))
			}
			if gain > bestGain {
				bestA, bestB, bestGain = a, b, gain
			}
		}
	}
	w.elementOf = slices.Clone(w.elementOf)
	w.elementOf[bestA], w.elementOf[bestB] = w.elementOf[bestB], w.elementOf[bestA]
	w.faults = append(slices.Clip(w.faults), fmt.Sprintf("the cables of channels %d and %d are swapped", bestA, bestB))
	return w
}

// suspects returns the faulty wirings worth trying, judged.
func (c *changes) suspects(right wiring) (suspects []wiring) {
	n := len(right.elementOf)
	turned := func(sense, offset int, faults ...string) wiring {
		w := wiring{elementOf: make([]int, n), faults: faults}
		for channel := range w.elementOf {
			w.elementOf[channel] = (n + offset + sense*channel) % n
		}
		return w
	}
	const reversedFault, conjugateFault = "the element order is reversed", "I and Q are swapped"
	reversed, conjugated, both := turned(-1, 0, reversedFault), turned(1, 0, conjugateFault), turned(-1, 0, reversedFault, conjugateFault)
	conjugated.conjugate, both.conjugate = true, true
	suspects = []wiring{reversed, conjugated, both}
	for offset := 1; offset < n; offset++ {
		suspects = append(suspects, turned(1, offset, fmt.Sprintf("the cables are shifted round the circle, with channel 0 on element %d", offset)),
			turned(-1, offset, fmt.Sprintf("%s, with channel 0 on element %d", reversedFault, offset)))
	}
	for _, w := range []wiring{right, reversed, conjugated} {
		for range min(maxSwaps, n/2) {
			w = c.withBestSwap(w)
			suspects = append(suspects, w)
		}
	}
	for i := range suspects {
		c.judge(&suspects[i])
	}
	return suspects
}

// checkWiring returns an error that names the fault, or a warning about what it could not rule out.
func checkWiring(shots []Shot, live []bool) (warning string, err error) {
	c, right := newChanges(shots, live), wiring{elementOf: make([]int, len(live))}
	for n := range live {
		right.elementOf[n] = n
	}
	_, worstDeg := c.judge(&right)
	suspects := c.suspects(right)
	if worstDeg <= agreeDeg {
		for _, w := range suspects[:2] {
			if _, hiddenDeg := c.judge(&w); hiddenDeg <= agreeDeg {
				return fmt.Sprintf("these directions cannot show whether %s; add a recording from a direction 60° to 120° away", w.faults[0]), nil
			}
		}
		return "", nil
	}
	terms := float64(len(c.measured) * len(live))
	if named := explain(suspects, explainedShare*right.squaredError, terms); named != "" {
		return "", errors.New("the recordings show a wiring fault, which no calibration can correct: " + named)
	}
	rmsDeg := math.Sqrt(right.squaredError/terms) * 180 / math.Pi
	disagreement := fmt.Sprintf("the recordings disagree by %.0f° RMS, and %.0f° at worst, in a way that no simple wiring fault explains; check the directions and the radius, and look for reflectors nearby", rmsDeg, worstDeg)
	if rmsDeg > hopelessDeg {
		return "", errors.New(disagreement)
	}
	return disagreement, nil
}

// explain names the simplest faults that fit about as well as any, or none.
func explain(suspects []wiring, limit, terms float64) string {
	least := math.Inf(1)
	for _, w := range suspects {
		least = min(least, w.squaredError)
	}
	// Differences below 1° RMS mean nothing.
	limit = min(limit, tiedRatio*least+terms*(math.Pi/180)*(math.Pi/180))
	suspects = slices.DeleteFunc(suspects, func(w wiring) bool { return w.squaredError > limit })
	slices.SortStableFunc(suspects, func(a, b wiring) int { return len(a.faults) - len(b.faults) })
	var names []string
	for _, w := range suspects[:min(3, len(suspects))] {
		if len(w.faults) == len(suspects[0].faults) {
			names = append(names, strings.Join(w.faults, ", and ")+" ("+w.remedy()+")")
		}
	}
	return strings.Join(names, "; or, fitting as well, ")
}

func (w *wiring) remedy() string {
	var remedies []string
	if !slices.IsSorted(w.elementOf) {
		channelOf := make([]int, len(w.elementOf))
		for channel, element := range w.elementOf {
			channelOf[element] = channel
		}
		remedy := "rewire, or correct source.channel_map"
		if len(channelOf) <= 16 {
			remedy = "rewire, or reorder the channels with source.channel_map = " + strings.ReplaceAll(fmt.Sprint(channelOf), " ", ", ")
		}
		remedies = append(remedies, remedy)
	}
	if w.conjugate {
		remedies = append(remedies, "flip source.conjugate")
	}
	return strings.Join(remedies, ", and ")
}
