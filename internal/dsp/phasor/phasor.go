// Package phasor holds the estimator's inner loops: scaling channels to unit
// power, turning a list of phasors towards one direction, and scoring a grid of directions.
package phasor

//go:generate go run -C ../../../tools/asmgen ./phasor ../../internal/dsp/phasor

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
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
func Turn(set isa.Set, list *List, u, v float64) Moments {
	count := len(list.X)
	if set == isa.Plain || count == 0 {
		return turnPlain(list, u, v)
	}
	if count%Lanes != 0 || min(len(list.Y), len(list.Re), len(list.Im), len(list.TurnedRe), len(list.TurnedIm)) < count {
		panic("phasor: a list's slices must have one padded length")
	}
	var sums [6]float64
	turnVector(set, &sums, &[6]*float64{&list.Re[0], &list.Im[0], &list.X[0], &list.Y[0], &list.TurnedRe[0], &list.TurnedIm[0]}, count, u, v)
	return Moments{sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]}
}

func turnPlain(list *List, u, v float64) Moments {
	var m Moments
	for k, x := range list.X {
		y := list.Y[k]
		sin, cos := sincos(x*u + y*v)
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

// sincos takes whole half-turns out of the phase, and sums the Taylor series of
// the rest. Its first omitted term is under 5e-14. Unlike math.Sincos it has no branch.
func sincos(phase float64) (sin, cos float64) {
	const (
		// Adding rounder leaves the nearest integer in the lowest bits.
		rounder = 3 << 51
		// piHigh is short enough to be multiplied exactly.
		piHigh = 3.140625
		piLow  = math.Pi - piHigh
	)
	rounded := phase*(1/math.Pi) + rounder
	halfTurns, sign := rounded-rounder, math.Float64bits(rounded)<<63
	r := phase - halfTurns*piHigh - halfTurns*piLow
	s := r * r
	sin = r * (1 + s*(-1.0/6+s*(1.0/120+s*(-1.0/5040+s*(1.0/362880+s*(-1.0/39916800+
		s*(1.0/6227020800+s*(-1.0/1307674368000+s*(1.0/355687428096000)))))))))
	cos = 1 + s*(-1.0/2+s*(1.0/24+s*(-1.0/720+s*(1.0/40320+s*(-1.0/3628800+s*(1.0/479001600+
		s*(-1.0/87178291200+s*(1.0/20922789888000+s*(-1.0/6402373705728000)))))))))
	return math.Float64frombits(math.Float64bits(sin) ^ sign), math.Float64frombits(math.Float64bits(cos) ^ sign)
}

// Score sets scores[p] to Σ re[k]·cos + im[k]·sin over all k. For each k the
// table holds len(scores) cosines, then as many sines. Only len(scores) is padded.
func Score(set isa.Set, scores, table []float32, re, im []float64) {
	if set == isa.Plain || len(scores) == 0 || len(re) == 0 {
		scorePlain(scores, table, re, im)
		return
	}
	if len(scores)%Lanes != 0 || len(table) < 2*len(re)*len(scores) || len(im) < len(re) {
		panic("phasor: scores must be padded, and the table must cover every phasor")
	}
	scoreVector(set, scores, &table[0], re, &im[0])
}

func scorePlain(scores, table []float32, re, im []float64) {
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

// InverseRoots sets dst[n] to 1/√powers[n], or to 0 where that power is not
// above 0, and returns the sum of the powers. It panics if dst is shorter than powers.
func InverseRoots(set isa.Set, dst, powers []float64) (sum float64) {
	dst = dst[:len(powers)]
	whole := len(powers) / Lanes * Lanes
	if set == isa.Plain || whole == 0 {
		return inverseRootsPlain(dst, powers)
	}
	return inverseRootsVector(set, dst[:whole], powers[:whole]) + inverseRootsPlain(dst[whole:], powers[whole:])
}

func inverseRootsPlain(dst, powers []float64) (sum float64) {
	for n, power := range powers {
		sum += power
		dst[n] = 0
		if power > 0 {
			dst[n] = 1 / math.Sqrt(power)
		}
	}
	return sum
}
