package doa

import (
	"fmt"
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/phasor"
)

// Method says in words how this array's directions are found.
func (e *Estimator) Method() string {
	start := "likelihood search"
	switch {
	case e.search.coarse != nil:
		start = "coarse-to-fine likelihood search"
	case e.quantized != nil && (!e.plan.complete || e.config.Refine == RefineNone || e.config.Refine == RefineSubset):
		start = "Algorithm 1"
	}
	if e.quantized == nil {
		start += " (Algorithm 1 needs a multiple of 4 elements and a radius up to 0.25 wavelengths)"
	}
	switch {
	case e.config.Refine == RefineNone:
		return start
	case e.descent != nil:
		return fmt.Sprintf("%s, then Algorithm 2 on elements %v", start, e.config.Subset)
	case e.beam != nil:
		return start + ", then whole-array maximum likelihood"
	case e.plan.complete:
		return start + ", then maximum likelihood on all pairs"
	}
	return start + ", then Newton steps on the pairs across the circle"
}

// Likelihood fills dst with the power of a beam towards evenly spaced azimuths,
// from 0°, at the elevation of the last Result that had a direction. The highest is 1.
func (e *Estimator) Likelihood(dst []float32) {
	set := e.search.all.set
	// The channels' own powers are the constant part of a beam.
	floor := 0.0
	for k := range set.pairs {
		floor += math.Hypot(set.Re[k], set.Im[k])
	}
	if e.plan.complete {
		floor /= float64(e.config.Elements - 1)
	}
	radius := e.last.norm()
	var highest float32 = math.SmallestNonzeroFloat32
	for i := range dst {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(dst)))
		dst[i] = float32(max(0, floor+phasor.Turn(e.kernel, set.List, radius*cos, radius*sin).Sum))
		highest = max(highest, dst[i])
	}
	for i := range dst {
		dst[i] /= highest
	}
}
