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
	// whose residuals are judged afterwards has to be turned closer, at most to within exactRad.
	nearRad  = 2e-2
	exactRad = 1e-4
	// maxStepRad keeps a step on the lobe that it starts from.
	maxStepRad = 1.0
)

// climb finds the nearest maximum of the likelihood Σ Re(r_ij·conj(a_i)·a_j),
// which is equation 15 without its constant terms. It leaves the list turned to within settledRad of it.
func climb(kernel isa.Set, list *phasor.List, rmsBaseline, settledRad float64, from point, bounds annulus) peak {
	here := bounds.nearest(from)
	moments := phasor.Turn(kernel, list, here.u, here.v)
	limit := maxStepRad / rmsBaseline
	for range maxNewtonSteps {
		next := newtonStep(&moments, here, limit, bounds)
		step := next.distance(here)
		phase := step * rmsBaseline
		// A step that an edge has cut short is no Newton step.
		if phase < exactRad || (phase < settledRad && bounds.onEdge(here) == bounds.onEdge(next)) {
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

// newtonStep moves at most limit, and stays within bounds.
func newtonStep(m *phasor.Moments, here point, limit float64, bounds annulus) point {
	slope, curve := point{m.SlopeU, m.SlopeV}, matrix{m.CurveUU, m.CurveUV, m.CurveVV}
	outward := slope.dot(here)
	if (outward > 0 && bounds.onRim(here)) || (outward < 0 && bounds.onInner(here)) {
		// Pressed against an edge: only the azimuth is free.
		radius := here.norm()
		tangent := here.across().times(1 / radius)
		rise := slope.dot(tangent)
		bend := max(curve.along(tangent)+outward/(radius*radius), math.Abs(rise)/limit)
		if bend == 0 {
			return here
		}
		return here.plus(tangent.times(rise / bend)).unit().times(radius)
	}
	if inverse, ok := curve.inverse(); ok {
		next := bounds.nearest(here.plus(inverse.apply(slope).within(limit)))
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
	return bounds.nearest(here.plus(slope.times(1 / bend)))
}
