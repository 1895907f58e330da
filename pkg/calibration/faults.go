package calibration

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/pkg/array"
)

// fault names what is wrong with the wiring, or is nil. To be blamed, a fault must
// also do about as well as the right wiring does with coupling of any kind, which leaves freeMisfit.
func (c *wiringCheck) fault(freeMisfit float64) error {
	least := slices.MinFunc(c.suspects, byMisfit).misfit
	fraction := explainedFraction
	if c.comparisons() < fewComparisons {
		fraction = fewExplainedFraction
	}
	limit := min(fraction*c.right.misfit, maxExplainedMisfit, tiedRatio*least+tiedMisfit/float64(len(c.right.elementOf)))
	if !c.isSuspicious(least) || least > limit || least > tiedRatio*freeMisfit+3*tiedMisfit {
		return nil
	}
	named := slices.DeleteFunc(slices.Clone(c.suspects), func(w wiring) bool { return w.misfit > limit })
	slices.SortStableFunc(named, func(a, b wiring) int { return cmp.Or(len(a.faults)-len(b.faults), byMisfit(a, b)) })
	var distinct []wiring
	var names []string
	for _, w := range named {
		if len(names) < 3 && len(w.faults) == len(named[0].faults) && !slices.ContainsFunc(distinct, w.same) {
			distinct = append(distinct, w)
			names = append(names, strings.Join(w.faults, ", and ")+" ("+w.remedy()+")")
		}
	}
	message := "the recordings show a wiring fault, which no calibration can correct: " + strings.Join(names, "; or, fitting as well, ")
	if len(distinct) > 1 {
		if azimuthDeg, difference := c.tellingAzimuth(distinct[0], distinct[1]); difference > 10*limit {
			message += fmt.Sprintf("; a recording from azimuth %.0f° would tell which", azimuthDeg)
		}
	}
	return errors.New(message)
}

// comparisons counts the complex numbers that the shots hold beyond their levels and the gains.
func (c *wiringCheck) comparisons() int {
	return (len(c.right.elementOf) - 1) * (len(c.observations) - 1)
}

// isSuspicious reports whether the right wiring leaves much, or else a little that a fault explains all but exactly.
func (c *wiringCheck) isSuspicious(leastMisfit float64) bool {
	elements := len(c.right.elementOf)
	left := c.right.misfit * float64(elements)
	exact := leastMisfit < c.right.misfit/200 && c.comparisons() >= 3
	return left >= faultyElements || exact && left >= faultyElements/8
}

func (w *wiring) same(other wiring) bool {
	return w.conjugate == other.conjugate && slices.Equal(w.elementOf, other.elementOf)
}

// doubt names a fault that the directions cannot rule out, and a direction that would; or it is empty.
func (c *wiringCheck) doubt() string {
	suspects := slices.Clone(c.suspects)
	// Among ties, the order of the suspects is that of their likelihood.
	slices.SortStableFunc(suspects, func(a, b wiring) int {
		return cmp.Compare(math.Round(a.misfit/tiedMisfit), math.Round(b.misfit/tiedMisfit))
	})
	for _, w := range suspects {
		better := w.misfit < explainedFraction*c.right.misfit && c.right.misfit > 3*tiedMisfit
		// Few directions always hide some swap in a large array, so only one that fits better counts.
		if w.misfit > c.right.misfit+hiddenFraction || w.swapped && !better || c.right.same(w) {
			continue
		}
		azimuthDeg, difference := c.tellingAzimuth(c.right, w)
		if w.misfit > c.right.misfit+hiddenFraction*difference || difference < 5*(c.right.misfit+tiedMisfit) {
			continue
		}
		fault := strings.Join(w.faults, ", and ")
		if better {
			fault += ", which fits them better than the configured wiring and would make this calibration wrong"
		}
		return fmt.Sprintf("these directions cannot show whether %s; add a recording from azimuth %.0f°, which would", fault, azimuthDeg)
	}
	return ""
}

// tellingAzimuth is where two wirings, each with its own gains, predict the most different waves.
func (c *wiringCheck) tellingAzimuth(a, b wiring) (azimuthDeg, difference float64) {
	const stepDeg = 5
	for step := range 360 / stepDeg {
		from := array.Direction{AzimuthDeg: float64(step * stepDeg)}
		byChannel := make([]complex128, len(a.elementOf))
		byElement := a.response(from)
		for channel, element := range a.elementOf {
			byChannel[channel] = byElement[element]
			if a.conjugate {
				byChannel[channel] = cmplx.Conj(byElement[element])
			}
		}
		if here := misfit(b.response(from), b.byElement(byChannel)); here > difference {
			azimuthDeg, difference = from.AzimuthDeg, here
		}
	}
	return azimuthDeg, difference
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
			remedy = "rewire, or reorder the channels with source.channel_map = " + formatInts(channelOf)
		}
		remedies = append(remedies, remedy)
	}
	if w.conjugate {
		remedies = append(remedies, "flip source.conjugate")
	}
	return strings.Join(remedies, ", and ")
}

func formatInts(values []int) string { return strings.ReplaceAll(fmt.Sprint(values), " ", ", ") }

// advice is for shots that fit nothing well. It takes a nil check.
func (c *wiringCheck) advice() string {
	const general = "check the directions, the array's size and the wiring, and look for reflectors nearby"
	if c == nil {
		return general
	}
	best := slices.MinFunc(c.suspects, func(a, b wiring) int {
		// Each further fault is one more way to fit by chance.
		return cmp.Compare(a.misfit*float64(len(a.faults)), b.misfit*float64(len(b.faults)))
	})
	if best.misfit > c.right.misfit/2 {
		return general
	}
	return fmt.Sprintf("%s; they fit better, but not well enough to be sure, if %s", general, strings.Join(best.faults, ", and "))
}
