package doa

import (
	"fmt"
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/phasor"
)

// Method says in words how this array's directions are found.
func (e *Estimator) Method() string {
	var method string
	switch {
	case e.circle == nil:
		method = "maximum likelihood on all pairs, for " + e.config.modelWords()
	case e.config.hasShape():
		method = e.circle.method(e.config.Subset) + ", then a fit for " + e.config.modelWords()
	default:
		method = e.circle.method(e.config.Subset)
	}
	if sources := e.config.reported(); sources > 1 {
		method += fmt.Sprintf("; up to %d sources", sources)
	}
	if e.config.maxWaves() > 1 {
		method += "; echoes are resolved"
	}
	return method
}

func (c Config) modelWords() string {
	switch {
	case !c.hasShape():
		return "an ideal circle"
	case len(c.Model.Table) > 0:
		return "the array's measured response by direction"
	case c.Model.Coupling != nil:
		return "the array's measured coupling"
	}
	return "the elements' positions"
}

func (e *circleEstimator) method(subset []int) string {
	start := "likelihood search"
	switch {
	case e.search.coarse != nil:
		start = "coarse-to-fine likelihood search"
	case e.quantized != nil && (!e.plan.complete || e.refine == RefineNone || e.refine == RefineSubset):
		start = "Algorithm 1"
	}
	switch {
	case e.refine == RefineNone:
		return start
	case e.descent != nil:
		return fmt.Sprintf("%s, then Algorithm 2 on elements %v", start, subset)
	case e.beam != nil && e.refine == RefineFull:
		return start + ", then whole-array maximum likelihood"
	case e.plan.complete:
		return start + ", then maximum likelihood on all pairs"
	}
	return start + ", then Newton steps on the pairs across the circle"
}

// ThresholdDB is the SNR per element at which about half of the windows of that
// many independent snapshots get a direction. It is at most 70 dB.
func (e *Estimator) ThresholdDB(effectiveSnapshots float64) float64 {
	snapshots := max(1, effectiveSnapshots)
	var coherence float64
	switch {
	case e.circle == nil:
		coherence = e.model.detector.beamThreshold(snapshots)
	case e.circle.beam != nil && e.config.Refine == RefineFull:
		coherence = e.circle.beam.detector.beamThreshold(snapshots)
	default:
		coherence = e.circle.threshold(snapshots)
	}
	coherence = min(coherence, maxCoherence)
	return 10 * math.Log10(coherence/(1-coherence))
}

// Likelihood fills dst with the power of a beam towards evenly spaced azimuths,
// from 0°, at the elevation of the strongest wave. The highest is 1. It describes
// the last window, and means nothing unless that had a direction.
func (e *Estimator) Likelihood(dst []float32) {
	radius := e.found.waves[0].at.norm()
	var floor float64
	if e.circle != nil {
		floor = e.circle.prepareLikelihood()
	}
	var highest float32 = math.SmallestNonzeroFloat32
	for i := range dst {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(dst)))
		if e.circle != nil {
			dst[i] = float32(max(0, floor+phasor.Turn(e.circle.kernel, e.circle.search.all.set.List, radius*cos, radius*sin).Sum))
		} else {
			dst[i] = float32(e.model.likelihood(point{radius * cos, radius * sin}))
		}
		highest = max(highest, dst[i])
	}
	for i := range dst {
		dst[i] /= highest
	}
}

// prepareLikelihood loads the window's pairs, and returns the constant part of
// a beam, which is the channels' own powers.
func (e *circleEstimator) prepareLikelihood() (floor float64) {
	e.search.load(e.coherences)
	for k := range e.search.all.set.pairs {
		floor += math.Sqrt(e.coherences.power(k))
	}
	if e.plan.complete {
		floor /= float64(e.elements - 1)
	}
	return floor
}
