// Package phasor holds the estimator's two inner loops: turning a list of
// phasors towards one direction, and scoring a grid of directions.
package phasor

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/isa"
)

// Lanes divides the length of every slice that a kernel is given.
const Lanes = 8

// Padded rounds a length up to whole vectors.
func Padded(length int) int { return (length + Lanes - 1) / Lanes * Lanes }

// List holds phasors, each measured over a baseline (X, Y) in radians of
// phase. All six slices have one padded length; the padding is zero.
type List struct {
	Re, Im []float64
	X, Y   []float64
	// TurnedRe and TurnedIm are written by Turn.
	TurnedRe, TurnedIm []float64
}

// NewList returns zeroed room for count phasors.
func NewList(count int) *List {
	column := func() []float64 { return make([]float64, Padded(count)) }
	return &List{Re: column(), Im: column(), X: column(), Y: column(), TurnedRe: column(), TurnedIm: column()}
}

// Moments are sums over turned phasors z: the likelihood Σ Re z, its gradient
// and its curvature (the negated Hessian).
type Moments struct {
	Sum                       float64 // Σ Re z
	SlopeU, SlopeV            float64 // Σ X·Im z, Σ Y·Im z
	CurveUU, CurveUV, CurveVV float64 // Σ X²·Re z, Σ X·Y·Re z, Σ Y²·Re z
}

// Turn sets Turned to z = (Re + j·Im)·exp(−j(X·u + Y·v)) and sums its moments.
// For phases of up to 10⁴ radians the sine and cosine are good to 1e-12.
func Turn(_ isa.Set, list *List, u, v float64) Moments {
	var m Moments
	for k, x := range list.X {
		y := list.Y[k]
		sin, cos := math.Sincos(x*u + y*v)
		re, im := list.Re[k]*cos+list.Im[k]*sin, list.Im[k]*cos-list.Re[k]*sin
		list.TurnedRe[k], list.TurnedIm[k] = re, im
		m.Sum += re
		m.SlopeU += x * im
		m.SlopeV += y * im
		m.CurveUU += x * x * re
		m.CurveUV += x * y * re
		m.CurveVV += y * y * re
	}
	return m
}

// Score sets scores[p] to Σ re[k]·cos + im[k]·sin over all k. For each k the
// table holds len(scores) cosines, then as many sines. Only len(scores) is padded.
func Score(_ isa.Set, scores, table []float32, re, im []float64) {
	clear(scores)
	points := len(scores)
	for k := range re {
		cosines, sines := table[2*k*points:][:points], table[(2*k+1)*points:][:points]
		a, b := float32(re[k]), float32(im[k])
		for p := range scores {
			scores[p] += a*cosines[p] + b*sines[p]
		}
	}
}
