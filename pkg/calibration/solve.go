package calibration

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ucad-dsp/ucad/pkg/array"
)

// solve takes Gauss-Newton steps, and between them re-estimates the model's error.
// It ends with Laplace's approximation of the evidence, which is −Inf if the fit failed.
func (f *parametricFit) solve() *parametricFit {
	f.logEvidence = math.Inf(-1)
	for range maxIterations {
		if !f.linearise() {
			return f
		}
		gained := f.descend()
		before := f.modelVariance
		f.estimateModelVariance()
		if gained < settledCost && math.Abs(f.modelVariance/before-1) < 0.05 {
			break
		}
	}
	if !f.linearise() {
		return f
	}
	logEvidence := -f.cost(f.values) - f.equations.logDeterminant()/2
	for _, variance := range f.priorVariances {
		logEvidence -= math.Log(variance) / 2
	}
	if !math.IsNaN(logEvidence) {
		f.logEvidence = logEvidence
	}
	return f
}

// without is the fit to fewer observations, at the same model error, or nil if it fails.
func (f *parametricFit) without(leftOut []bool) *parametricFit {
	fewer := *f
	fewer.leftOut = leftOut
	for range maxIterations {
		if !fewer.linearise() {
			return nil
		}
		if fewer.descend() < settledCost {
			break
		}
	}
	return &fewer
}

// linearise sets up the normal equations at the current values, and reports whether they can be solved.
func (f *parametricFit) linearise() bool {
	f.equations = newNormalEquations(f.termAt(0), len(f.values))
	all, current := f.measurements(f.values)
	var byTerm [][]complex128
	var byAzimuth []complex128
	var partials []partial
	// A complex parameter is two real ones.
	add := func(at int, derivative complex128) {
		partials = append(partials, partial{at, derivative}, partial{at + 1, 1i * derivative})
	}
	for i, m := range all {
		if i == 0 || m.shot != all[i-1].shot {
			from := f.direction(f.values, m.shot)
			byTerm, byAzimuth = current.antennas.derivatives(from), azimuthSlope(current.antennas.response, from)
		}
		partials = partials[:0]
		add(2*m.element, m.predicted)
		for term, derivative := range byTerm {
			if f.antennas == directionalAntennas {
				partials = append(partials, partial{f.termAt(term), m.factor * derivative[m.element]})
			} else if derivative[m.element] != 0 {
				add(f.termAt(term), m.factor*derivative[m.element])
			}
		}
		add(f.levelAt(m.shot), m.predicted)
		if f.blind {
			partials = append(partials, partial{f.turnAt(m.shot), m.factor * byAzimuth[m.element]})
		}
		f.equations.addMeasurement(partials, m.residual, 1/(m.noise+f.modelVariance))
	}
	for i, value := range f.values {
		f.equations.addPrior(i, value-f.priorMeans[i], f.priorVariances[i])
	}
	return f.equations.factor()
}

// azimuthSlope is the change of a response for each radian of azimuth.
func azimuthSlope(response func(array.Direction) []complex128, from array.Direction) []complex128 {
	const stepRad = 1e-5
	turned := from
	turned.AzimuthDeg += stepRad * 180 / math.Pi
	slope := response(turned)
	for n, here := range response(from) {
		slope[n] = (slope[n] - here) / stepRad
	}
	return slope
}

// descend takes as much of the Gauss-Newton step as lowers the cost, and returns by how much it did.
func (f *parametricFit) descend() float64 {
	const halvings = 10
	before, step := f.cost(f.values), f.equations.step()
	for range halvings {
		trial := slices.Clone(f.values)
		floats.Add(trial, step)
		if after := f.cost(trial); after < before {
			f.values = trial
			return before - after
		}
		floats.Scale(0.5, step)
	}
	return 0
}

// estimateModelVariance is the residuals' excess over the noise, allowing for
// the parameters that the data has determined (MacKay's effective number).
func (f *parametricFit) estimateModelVariance() {
	all, _ := f.measurements(f.values)
	f.freedom = float64(len(all))
	for i, variance := range f.equations.variances() {
		f.freedom -= (1 - variance/f.priorVariances[i]) / 2
	}
	inflation := float64(len(all)) / max(f.freedom, 0.5)
	var excess, total float64
	for _, m := range all {
		weight := 1 / (m.noise + f.modelVariance)
		excess += weight * weight * (inflation*squared(m.residual) - m.noise)
		total += weight * weight
	}
	f.modelVariance = min(1, max(excess/total, f.modelVariance/100, minModelVariance))
}
