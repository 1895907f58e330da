package calibration

import (
	"math"

	"github.com/ucad-dsp/ucad/pkg/array"
)

// azimuthFinder is maximum likelihood over the azimuth, at a known elevation.
type azimuthFinder struct {
	response func(array.Direction) []complex128
	steps    int
	// grids holds the responses all round, by elevation.
	grids map[float64][][]complex128
}

func newAzimuthFinder(response func(array.Direction) []complex128, radiusWavelengths float64) *azimuthFinder {
	// A step turns no element's phase by more than a quarter of a radian.
	steps := max(72, int(8*math.Pi*2*math.Pi*radiusWavelengths))
	return &azimuthFinder{response: response, steps: steps, grids: map[float64][][]complex128{}}
}

func modelFinder(model *array.Model) *azimuthFinder {
	return newAzimuthFinder(responseOf(model), array.Radius(model.Positions))
}

// find returns the azimuth that best explains a response. Of two that do so
// equally, as a line's mirror does, it is the one near the given direction.
func (f *azimuthFinder) find(heard []complex128, near array.Direction) float64 {
	const tie = 1e-4
	stepDeg := 360 / float64(f.steps)
	if f.grids[near.ElevationDeg] == nil {
		for step := range f.steps {
			f.grids[near.ElevationDeg] = append(f.grids[near.ElevationDeg], f.response(array.Direction{AzimuthDeg: float64(step) * stepDeg, ElevationDeg: near.ElevationDeg}))
		}
	}
	misfits := make([]float64, f.steps)
	least := 1.0
	for step, response := range f.grids[near.ElevationDeg] {
		misfits[step] = misfit(response, heard)
		least = min(least, misfits[step])
	}
	bestDeg, bestScore := near.AzimuthDeg, math.Inf(1)
	for step, here := range misfits {
		// Between steps, a valley can be deeper by this much.
		const hidden = 0.02
		if here > least+hidden || here > misfits[(step+1)%f.steps] || here > misfits[(step+f.steps-1)%f.steps] {
			continue
		}
		azimuthDeg, score := f.refine(heard, array.Direction{AzimuthDeg: float64(step) * stepDeg, ElevationDeg: near.ElevationDeg}, stepDeg)
		score += tie * math.Abs(array.DifferenceDeg(azimuthDeg, near.AzimuthDeg)) / 180
		if score < bestScore {
			bestDeg, bestScore = azimuthDeg, score
		}
	}
	return array.WrapDeg(bestDeg)
}

// refine moves to the vertex of parabolas through ever closer points.
func (f *azimuthFinder) refine(heard []complex128, from array.Direction, stepDeg float64) (azimuthDeg, leastMisfit float64) {
	at := func(offsetDeg float64) float64 {
		return misfit(f.response(array.Direction{AzimuthDeg: from.AzimuthDeg + offsetDeg, ElevationDeg: from.ElevationDeg}), heard)
	}
	for _, spanDeg := range []float64{stepDeg, stepDeg / 8} {
		before, here, after := at(-spanDeg), at(0), at(spanDeg)
		if curvature := before - 2*here + after; curvature > 0 {
			from.AzimuthDeg += max(-stepDeg, min(stepDeg, spanDeg*(before-after)/(2*curvature)))
		}
	}
	return from.AzimuthDeg, at(0)
}

// errorDeg is the azimuth found, less the true one.
func (f *azimuthFinder) errorDeg(heard []complex128, from array.Direction) float64 {
	return array.DifferenceDeg(f.find(heard, from), from.AzimuthDeg)
}

// allRound lists directions at an elevation, at azimuths that no ring is symmetric about.
func allRound(elevationDeg float64) []array.Direction {
	const count = 47
	directions := make([]array.Direction, count)
	for i := range directions {
		directions[i] = array.Direction{AzimuthDeg: 360 * (float64(i) + 0.3) / count, ElevationDeg: elevationDeg}
	}
	return directions
}

// modelErrors is how wrong one model is all round, were the other the truth.
func modelErrors(used *array.Model, truth func(array.Direction) []complex128, elevationDeg float64) (meanMisfit, rmsDeg float64) {
	finder, directions := modelFinder(used), allRound(elevationDeg)
	var squares float64
	for _, from := range directions {
		heard := truth(from)
		meanMisfit += misfit(steering(used, from), heard) / float64(len(directions))
		errorDeg := finder.errorDeg(heard, from)
		squares += errorDeg * errorDeg
	}
	return meanMisfit, math.Sqrt(squares / float64(len(directions)))
}
