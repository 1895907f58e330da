package doa

import (
	"math"
)

const (
	// minFrontRatio is the weakest second front, against the first, that counts:
	// −25 dB. One wave that moves, or is wide, gives weaker ones.
	minFrontRatio = 3e-3
	// On a small array any two fronts look much like waves. So the last must
	// exceed the next eigenvalue by minEigenvalueGap, which a diffuse field's does not.
	minEigenvalueGap = 2.5
	// Two waves are told apart when they are minSeparationDeg apart, and the
	// squared correlation of their responses is below maxOverlap. One that turns
	// by 20° within a window looks like two that are 11.5° apart.
	minSeparationDeg = 12
	maxOverlap       = 0.9
)

// resolve looks for several waves in a window that one does not explain: for
// echoes, and if told so for independent ones. They replace what found holds.
func (m *modelEstimator) resolve(found *findings, independent bool) {
	var solution waves
	if independent && m.maxRank > 1 {
		solution = m.resolveIndependent(found)
	}
	if solution.count == 0 && m.maxWaves > 1 {
		if m.subspace.matrix != nil {
			m.subspace.findFirst()
		} else {
			m.subspace.decompose()
		}
		m.setAmplitudes(1)
		m.weighEqually(1)
		solution = waves{}.with(found.waves[0].at)
		m.fit.descend(&solution)
	}
	m.resolveEchoes(solution, found)
}

// resolveIndependent counts the fronts, and returns one wave for each; or none, if one is all there is.
func (m *modelEstimator) resolveIndependent(found *findings) waves {
	s := m.subspace
	s.unwhiten()
	s.decompose()
	if m.mayBeCrowded {
		return m.resolveCrowded(found)
	}
	for rank := m.maxRank; rank > 1; rank-- {
		if !m.hasFronts(rank) {
			continue
		}
		if solution := m.fitIndependent(rank, found); solution.count > 0 {
			return solution
		}
		if rank > 2 {
			s.unwhiten()
			s.decompose()
		}
	}
	return waves{}
}

func (m *modelEstimator) hasFronts(rank int) bool {
	s := m.subspace
	if rank > s.live-2 {
		return false
	}
	last, noise := s.values[rank-1], s.noise(rank)
	if len(s.whitening) <= maxCompleteElements && last < minEigenvalueGap*s.values[rank] {
		return false
	}
	return last-noise > minFrontRatio*(s.values[0]-noise) && s.standsOut(rank)
}

// fitIndependent fits one wave to each of rank fronts. It returns none unless all are sound.
func (m *modelEstimator) fitIndependent(rank int, found *findings) waves {
	s := m.subspace
	for round := 0; round < 2 && s.matrix != nil && s.strong && s.whiten(rank); round++ {
		s.decompose()
	}
	if !m.hasFronts(rank) {
		return waves{}
	}
	m.setAmplitudes(rank)
	m.weighEqually(rank)
	var solution waves
	for range rank {
		solution, _ = m.place(solution, nil)
		if solution.count == 0 {
			return waves{}
		}
	}
	rivals := m.placeAgain(&solution)
	if solution.count == 0 {
		return waves{}
	}
	if m.misfitRatio(&solution) == 1 {
		sharper := solution
		m.weighByNoise()
		m.fit.descend(&sharper)
		if m.misfitRatio(&sharper) == 1 {
			solution = sharper
		} else {
			m.weighEqually(rank)
			m.fit.evaluate(&solution)
		}
	}
	m.preferHorizon(&solution)
	if !m.areDistinct(&solution, minFrontRatio) || !m.areInFronts(&solution) || !m.areCredible(&solution, &rivals) {
		return waves{}
	}
	m.describeAll(&solution, &rivals, found)
	return solution
}

// areDistinct reports whether the waves of the last evaluation are well apart,
// and each has at least minRatio of the strongest one's power.
func (m *modelEstimator) areDistinct(w *waves, minRatio float64) bool {
	f := m.fit
	weakest, strongest := math.Inf(1), 0.0
	for j, at := range w.at[:w.count] {
		power := m.wavePower(j)
		weakest, strongest = min(weakest, power), max(strongest, power)
		for i, other := range w.at[:j] {
			overlap := squared(f.responseProduct(i, j)) / real(f.responseProduct(i, i)*f.responseProduct(j, j))
			if overlap > maxOverlap || m.cosineBetween(at, other) > math.Cos(minSeparationDeg/degreesPerRadian) {
				return false
			}
		}
	}
	return isFinite(w.cost) && weakest > minRatio*strongest
}

// cosineBetween is that of the angle between two directions.
func (m *modelEstimator) cosineBetween(p, q point) float64 {
	projection, rim := m.fit.response.projection, m.fit.bounds.rim
	sinP, cosP := projection.elevation(p.norm() / rim)
	sinQ, cosQ := projection.elevation(q.norm() / rim)
	return sinP*sinQ + cosP*cosQ*p.unit().dot(q.unit())
}

// areCredible guards against a model that fits badly. That can make two waves of
// anything: strong ones that cancel, or a weak one that fits in several places.
func (m *modelEstimator) areCredible(w *waves, rivals *[MaxSources]peak) bool {
	const poorFit, maxCancellation = 0.03, 1.5
	if m.misfitRatio(w) == 1 || m.unexplained(w) < poorFit {
		return true
	}
	var total, signal float64
	for j := range w.count {
		total += m.wavePower(j)
		signal += m.subspace.values[j] - m.subspace.noise(w.count)
	}
	for j, rival := range rivals[:w.count] {
		if rival.score > 0 && !m.fit.response.isLine && m.wavePower(j) < total/float64(2*w.count) {
			return false
		}
	}
	return total < maxCancellation*signal
}

// areInFronts reports whether each wave's response lies in the span of the
// fronts, more than that of the best direction would by chance.
func (m *modelEstimator) areInFronts(w *waves) bool {
	f, s := m.fit, m.subspace
	beams := 1 + f.response.rmsBaseline*f.response.rmsBaseline
	chance := min(0.5, (math.Log(beams)+float64(f.rank)+3)/float64(s.live-1))
	for j := range w.count {
		var inside float64
		for _, front := range s.fronts[:f.rank] {
			var product complex128
			for i, unit := range f.basis[:j+1] {
				product += inner(front, unit) * f.triangle[i][j]
			}
			inside += squared(product)
		}
		if inside < chance*real(f.responseProduct(j, j)) {
			return false
		}
	}
	return true
}
