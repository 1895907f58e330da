package calibration

import (
	"cmp"
	"fmt"
	"math/cmplx"
	"slices"
)

const (
	// faultyElements is the misfit, in elements' worth of power, below which no wiring is blamed. A nearby mast can leave this much.
	faultyElements = 0.25
	// A fault explains the shots when it cuts the misfit to explainedFraction, and to maxExplainedMisfit.
	// With under fewComparisons, one of the many suspects does so by chance, and has to do better.
	explainedFraction, fewExplainedFraction, maxExplainedMisfit = 0.2, 0.06, 0.1
	fewComparisons                                              = 6
	// Wirings whose misfits are within tiedRatio and tiedMisfit of each other cannot be told apart.
	tiedRatio, tiedMisfit = 2, 1e-3
	// A fault is hidden when the shots show less than this fraction of the misfit that another direction would.
	hiddenFraction = 0.02
	maxSwaps       = 3
	// swapsTried is every swap of up to eight elements, and the most promising of more.
	swapsTried = 28
	// wiringShots are enough to show any fault.
	wiringShots = 8
)

// wiring is a guess at how the channels are really connected.
type wiring struct {
	// elementOf gives the element that each channel is wired to.
	elementOf []int
	conjugate bool
	faults    []string
	swapped   bool
	// match is the best that typical antennas do with this wiring.
	match
}

// wiringCheck compares wirings. Each may choose the antennas that suit it, so
// that coupling and directional elements are not taken for a fault.
type wiringCheck struct {
	observations []observation
	matcher      *matcher
	aligned      bool
	right        wiring
	suspects     []wiring
}

func newWiringCheck(observations []observation, typical []*antennas, aligned bool) *wiringCheck {
	c := &wiringCheck{aligned: aligned}
	shots := min(len(observations), wiringShots)
	for i := range shots {
		c.observations = append(c.observations, observations[i*len(observations)/shots])
	}
	c.matcher = newMatcher(typical, c.observations)
	c.right = c.turned(1, 0, false)
	c.findSuspects()
	return c
}

// byElement is what the elements heard, were the channels wired that way.
func (w *wiring) byElement(byChannel []complex128) []complex128 {
	heard := make([]complex128, len(byChannel))
	for channel, element := range w.elementOf {
		heard[element] = byChannel[channel]
		if w.conjugate {
			heard[element] = cmplx.Conj(byChannel[channel])
		}
	}
	return heard
}

func (c *wiringCheck) heard(w *wiring) (heard [][]complex128) {
	for _, o := range c.observations {
		heard = append(heard, w.byElement(o.response))
	}
	return heard
}

func (c *wiringCheck) judged(w wiring) wiring {
	w.match = c.matcher.best(c.heard(&w), c.aligned, anyAntennas)
	w.misfit = max(0, w.misfit-meanNoise(c.observations))
	return w
}

// turned has channel 0 on the element at offset, and the rest following in that sense.
func (c *wiringCheck) turned(sense, offset int, conjugate bool, faults ...string) wiring {
	elements := len(c.observations[0].response)
	w := wiring{elementOf: make([]int, elements), conjugate: conjugate, faults: faults}
	for channel := range w.elementOf {
		w.elementOf[channel] = (elements + offset + sense*channel) % elements
	}
	return c.judged(w)
}

func (c *wiringCheck) findSuspects() {
	const reversedFault, conjugateFault = "the element order is reversed", "I and Q are swapped"
	reversed, conjugated := c.turned(-1, 0, false, reversedFault), c.turned(1, 0, true, conjugateFault)
	c.suspects = []wiring{reversed, conjugated, c.turned(-1, 0, true, reversedFault, conjugateFault)}
	elements := len(c.right.elementOf)
	for offset := 1; offset < elements; offset++ {
		c.suspects = append(c.suspects,
			c.turned(1, offset, false, fmt.Sprintf("the cables are shifted round the circle, with channel 0 on element %d", offset)),
			c.turned(-1, offset, false, fmt.Sprintf("%s, with channel 0 on element %d", reversedFault, offset)))
	}
	if c.right.misfit < tiedMisfit/float64(elements) {
		return
	}
	for _, w := range []wiring{c.right, reversed, conjugated} {
		for range min(maxSwaps, elements/2) {
			swaps := c.swaps(w)
			c.suspects = append(c.suspects, swaps...)
			w = slices.MinFunc(swaps, byMisfit)
		}
	}
}

func byMisfit(a, b wiring) int { return cmp.Compare(a.misfit, b.misfit) }

// swaps returns the wiring with each of the most promising pairs of cables exchanged.
func (c *wiringCheck) swaps(w wiring) (swapped []wiring) {
	heard := c.heard(&w)
	expected := make([][]complex128, len(heard))
	for shot, o := range c.observations {
		product, heardEnergy := overlap(w.response(o.from), heard[shot])
		expected[shot] = make([]complex128, len(heard[shot]))
		subtractScaled(expected[shot], -product/complex(heardEnergy, 0), w.antennas.response(o.from))
	}
	// agreement is the power that one element's place explains of what another heard.
	agreement := func(place, listener int) float64 {
		var product complex128
		var power float64
		for shot := range heard {
			product += cmplx.Conj(expected[shot][place]) * heard[shot][listener]
			power += squared(expected[shot][place])
		}
		if c.aligned {
			return 2*real(product) - power
		}
		return squared(product) / power
	}
	type swap struct {
		a, b int
		gain float64
	}
	var best []swap
	for b, elementB := range w.elementOf {
		for a, elementA := range w.elementOf[:b] {
			gain := agreement(elementA, elementB) + agreement(elementB, elementA) - agreement(elementA, elementA) - agreement(elementB, elementB)
			at, _ := slices.BinarySearchFunc(best, gain, func(s swap, gain float64) int { return cmp.Compare(gain, s.gain) })
			best = slices.Insert(best, at, swap{a, b, gain})
			best = best[:min(len(best), swapsTried)]
		}
	}
	for _, s := range best {
		next := wiring{elementOf: slices.Clone(w.elementOf), conjugate: w.conjugate, swapped: true}
		next.elementOf[s.a], next.elementOf[s.b] = w.elementOf[s.b], w.elementOf[s.a]
		next.faults = append(slices.Clip(w.faults), fmt.Sprintf("the cables of channels %d and %d are swapped", s.a, s.b))
		swapped = append(swapped, c.judged(next))
	}
	return swapped
}
