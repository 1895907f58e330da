package doa

import "math"

// maxCoherence allows for rounding in the sums: an SNR of 70 dB.
const maxCoherence = 1 - 1e-7

// errorModel says how noise moves the maximum of a weighted sum over pairs.
//
// With γ_n the signal's fraction of element n's power, the imaginary part of a
// turned coherence is √(γ_j(1−γ_i))·α_i − √(γ_i(1−γ_j))·α_j + √((1−γ_i)(1−γ_j))·β_ij,
// for independent α and β of variance 1/(2L). Pairs that share an element share its α.
type errorModel struct {
	set *pairSet
	// weights are those used when all elements are alike.
	weights []float64
	// The sums behind even(), which do not depend on the window.
	weight                 float64
	bend, shared, unshared matrix
	pulls                  []point
}

// noiseTerms are per 1/(2L), except for the curvature.
type noiseTerms struct {
	// curvature of the likelihood, and the covariance of its slope at the truth.
	curvature, slopeNoise matrix
	// bend is Σ w·b·bᵀ; scatter is Σ w·var(Im z); signal is Σ w·|z|² without noise.
	bend            matrix
	scatter, signal float64
}

func newErrorModel(set *pairSet, elements int, weights []float64) *errorModel {
	m := &errorModel{set: set, weights: weights, pulls: make([]point, elements)}
	for len(m.weights) < len(set.pairs) {
		m.weights = append(m.weights, 1)
	}
	for k, pair := range set.pairs {
		weight, baseline := m.weights[k], point{set.X[k], set.Y[k]}
		m.weight += weight
		m.bend = m.bend.plus(outer(baseline).times(weight))
		m.unshared = m.unshared.plus(outer(baseline.times(weight)))
		m.pulls[pair.I] = m.pulls[pair.I].plus(baseline.times(weight))
		m.pulls[pair.J] = m.pulls[pair.J].minus(baseline.times(weight))
	}
	m.shared = m.sumPulls()
	return m
}

func (m *errorModel) sumPulls() (sum matrix) {
	for _, pull := range m.pulls {
		sum = sum.plus(outer(pull))
	}
	clear(m.pulls)
	return sum
}

// even is for elements that all have the same signal fraction γ.
func (m *errorModel) even(fraction float64) noiseTerms {
	rest := 1 - fraction
	return noiseTerms{
		curvature:  m.bend.times(fraction),
		slopeNoise: m.shared.times(fraction * rest).plus(m.unshared.times(rest * rest)),
		bend:       m.bend,
		scatter:    m.weight * (1 - fraction*fraction),
		signal:     m.weight * fraction * fraction,
	}
}

// uneven takes each element's signal fraction and each pair's weight.
func (m *errorModel) uneven(fractions, weights []float64) (t noiseTerms) {
	for k, pair := range m.set.pairs {
		weight, baseline := weights[k], point{m.set.X[k], m.set.Y[k]}
		i, j := fractions[pair.I], fractions[pair.J]
		t.bend = t.bend.plus(outer(baseline).times(weight))
		t.curvature = t.curvature.plus(outer(baseline).times(weight * math.Sqrt(i*j)))
		t.slopeNoise = t.slopeNoise.plus(outer(baseline.times(weight)).times((1 - i) * (1 - j)))
		m.pulls[pair.I] = m.pulls[pair.I].plus(baseline.times(weight * math.Sqrt(j*(1-i))))
		m.pulls[pair.J] = m.pulls[pair.J].minus(baseline.times(weight * math.Sqrt(i*(1-j))))
		t.scatter += weight * (1 - i*j)
		t.signal += weight * i * j
	}
	t.slopeNoise = t.slopeNoise.plus(m.sumPulls())
	return t
}

// phaseErrorSpread is the covariance that independent phase errors on the live elements cause.
func (m *errorModel) phaseErrorSpread(fractions []float64, errorRad float64) matrix {
	var (
		bend matrix
		live float64
	)
	for k, pair := range m.set.pairs {
		if fractions[pair.I]*fractions[pair.J] > 0 {
			bend = bend.plus(outer(point{m.set.X[k], m.set.Y[k]}))
		}
	}
	for _, fraction := range fractions {
		if fraction > 0 {
			live++
		}
	}
	// Σ b·bᵀ over all pairs is live times the scatter of the positions.
	inverse, _ := bend.inverse()
	return inverse.times(live * errorRad * errorRad)
}

// spread is the covariance of the estimate. Live elements that all lie on one
// line leave it as wide as the sky.
func (t *noiseTerms) spread(snapshots float64) matrix {
	inverse, ok := t.curvature.inverse()
	if !ok {
		return isotropic(1)
	}
	return inverse.sandwich(t.slopeNoise).times(noiseVariance(snapshots))
}

// noiseVariance is 1/(2L), less the half snapshot that measuring the noise costs.
func noiseVariance(snapshots float64) float64 { return 1 / (2*snapshots - 1) }
