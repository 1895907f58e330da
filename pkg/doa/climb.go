package doa

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/dsp/phasor"
)

const (
	maxNewtonSteps = 24
	// A Newton step that changes the phases across the array by less than nearRad
	// is the last: what it leaves is of the order of its square. Only a list
	// whose residuals are judged afterwards has to be turned to within exactRad.
	nearRad  = 2e-2
	exactRad = 1e-4
	// maxStepRad keeps a step on the lobe that it starts from.
	maxStepRad = 1.0
)

// peak is a direction with its likelihood Σ Re(r_ij·conj(a_i)·a_j): equation 15
// without its constant terms.
type peak struct {
	point
	score float64
}

// climb finds the nearest maximum of the likelihood on the disc, and leaves the
// list turned to within settledRad of it.
func climb(kernel isa.Set, list *phasor.List, rmsBaseline, settledRad float64, from point, rim float64) peak {
	here := from.within(rim)
	moments := phasor.Turn(kernel, list, here.u, here.v)
	limit := maxStepRad / rmsBaseline
	for range maxNewtonSteps {
		next := newtonStep(&moments, here, limit, rim)
		step := next.distance(here)
		// A step that the horizon has cut short is no Newton step.
		if phase := step * rmsBaseline; phase < exactRad || (phase < settledRad && here.onRim(rim) == next.onRim(rim)) {
			return peak{next, moments.Sum + next.minus(here).dot(point{moments.SlopeU, moments.SlopeV})/2}
		}
		there := phasor.Turn(kernel, list, next.u, next.v)
		if there.Sum < moments.Sum {
			limit = step / 4
			moments = phasor.Turn(kernel, list, here.u, here.v)
			continue
		}
		here, moments = next, there
	}
	return peak{here, moments.Sum}
}

// newtonStep moves at most limit, and stays on the disc.
func newtonStep(m *phasor.Moments, here point, limit, rim float64) point {
	slope, curve := point{m.SlopeU, m.SlopeV}, matrix{m.CurveUU, m.CurveUV, m.CurveVV}
	if outward := slope.dot(here); outward > 0 && here.onRim(rim) {
		// Pressed against the horizon: only the azimuth is free.
		tangent := here.across().times(1 / rim)
		rise := slope.dot(tangent)
		bend := max(curve.along(tangent)+outward/(rim*rim), math.Abs(rise)/limit)
		if bend == 0 {
			return here
		}
		return here.plus(tangent.times(rise / bend)).within(rim)
	}
	if inverse, ok := curve.inverse(); ok {
		next := here.plus(inverse.apply(slope).within(limit)).within(rim)
		if next.minus(here).dot(slope) > 0 {
			return next
		}
	}
	// Off the lobe's cap, or on a ridge: follow the slope.
	uphill := slope.unit()
	bend := max(curve.along(uphill), slope.norm()/limit)
	if !(bend > 0) {
		return here
	}
	return here.plus(slope.times(1 / bend)).within(rim)
}
