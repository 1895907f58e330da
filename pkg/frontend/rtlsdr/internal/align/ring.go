package align

import (
	"math"
	"math/cmplx"
)

// ring knows how the phases between neighbouring elements can change when transmitters do.
type ring struct {
	// baselines run from each element to the next, in radians for each unit of direction cosine.
	baselines []complex128
	// changes and weights describe the pairs now under judgement; unwrapped is scratch.
	changes, weights, unwrapped []float64
	// maxMisfit bounds a sum of squared residuals, each over its variance. Noise
	// passes it a few times in a million, given that neighbouring pairs share theirs.
	maxMisfit float64
}

func newRing(elements int, radiusWavelengths float64) *ring {
	r := &ring{changes: make([]float64, elements), weights: make([]float64, elements), unwrapped: make([]float64, elements)}
	r.maxMisfit = 25 + 4*float64(elements)
	position := func(n int) complex128 {
		return cmplx.Rect(2*math.Pi*radiusWavelengths, 2*math.Pi*float64(n)/float64(elements))
	}
	for n := range elements {
		r.baselines = append(r.baselines, position(n+1)-position(n))
	}
	return r
}

// explains reports whether a change of direction accounts for the changes of
// phase. Fixed errors of cables and antennas cancel in a change.
// A sudden change took too little time for a transmitter to move far.
func (r *ring) explains(sudden bool) bool {
	// Such a step can fit some direction by chance. Taken by two of four elements, it is just like movement along a side.
	if (sudden || len(r.baselines) > 4) && r.onlyTwoPairsChanged() {
		return false
	}
	if r.fitsNear(0) {
		return true
	}
	// The phases of two pairs fix the direction but for whole turns, so try each.
	const maxTurns = 4
	quarter := max(1, len(r.baselines)/4)
	turns := min(maxTurns, math.Ceil(cmplx.Abs(r.baselines[0])/math.Pi+0.5))
	first := r.bestPairs(quarter)
	second := (first + quarter) % len(r.baselines)
	a, b := r.baselines[first], r.baselines[second]
	for m := -turns; m <= turns; m++ {
		for n := -turns; n <= turns; n++ {
			alongA, alongB := r.changes[first]+2*math.Pi*m, r.changes[second]+2*math.Pi*n
			if r.fitsNear(solve(real(a), imag(a), real(b), imag(b), alongA, alongB)) {
				return true
			}
		}
	}
	return false
}

// bestPairs returns the first of the two most certain pairs that lie that far apart.
func (r *ring) bestPairs(apart int) (first int) {
	worse := func(i int) float64 { return min(r.weights[i], r.weights[(i+apart)%len(r.weights)]) }
	for i := range r.weights {
		if worse(i) > worse(first) {
			first = i
		}
	}
	return first
}

// fitsNear fits a change of direction cosines, taking each phase on the turn nearest to the guess.
func (r *ring) fitsNear(guess complex128) bool {
	// Two directions are at most 2 apart. The margin is for noise and for the band's edge.
	const widestChange = 2.2
	var xx, xy, yy, xPhase, yPhase float64
	for i, baseline := range r.baselines {
		x, y, weight, expected := real(baseline), imag(baseline), r.weights[i], dot(baseline, guess)
		r.unwrapped[i] = expected + wrapped(r.changes[i]-expected)
		xx, xy, yy = xx+weight*x*x, xy+weight*x*y, yy+weight*y*y
		xPhase, yPhase = xPhase+weight*x*r.unwrapped[i], yPhase+weight*y*r.unwrapped[i]
	}
	change := solve(xx, xy, xy, yy, xPhase, yPhase)
	if size := cmplx.Abs(change); size > widestChange {
		change *= complex(widestChange/size, 0)
	}
	var misfit float64
	for i, baseline := range r.baselines {
		residual := r.unwrapped[i] - dot(baseline, change)
		misfit += r.weights[i] * residual * residual
	}
	return misfit <= r.maxMisfit
}

// onlyTwoPairsChanged reports a clear step at both ends of a run of elements, and none elsewhere.
func (r *ring) onlyTwoPairsChanged() bool {
	const clearStep = 30 * math.Pi / 180
	changed, rest := 0, 0.0
	for i, change := range r.changes {
		if misfit := r.weights[i] * change * change; misfit > r.maxMisfit && math.Abs(change) > clearStep {
			changed++
		} else {
			rest += misfit
		}
	}
	return changed == 2 && rest <= r.maxMisfit/2
}

// solve returns x + jy such that a·x + b·y = p and c·x + d·y = q.
func solve(a, b, c, d, p, q float64) complex128 {
	determinant := a*d - b*c
	return complex((p*d-b*q)/determinant, (a*q-p*c)/determinant)
}

func dot(a, b complex128) float64     { return real(a)*real(b) + imag(a)*imag(b) }
func wrapped(radians float64) float64 { return radians - 2*math.Pi*math.Round(radians/(2*math.Pi)) }
