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
	// squared correlation of their responses is below maxOverlap.
	minSeparationDeg = 8
	maxOverlap       = 0.9
	// minEchoRatio is the weakest echo, against the strongest wave, that counts: −16 dB.
	minEchoRatio = 0.025
	// minEchoLogOdds is more than the best direction for an echo gains from noise.
	minEchoLogOdds = 20
	// minEchoElements leaves an echo's fit some numbers to be tested on.
	minEchoElements = 5
	// maxPullRad is about how far an echo pulls the direct wave, as a phase across the RMS baseline.
	maxPullRad = 0.5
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

// preferHorizon moves the waves to the horizon if they fit there about as well.
// Most do come from there, and free elevations blur the azimuths of close waves.
func (m *modelEstimator) preferHorizon(w *waves) {
	const maxLogOdds = 2.5
	f, level := m.fit, *w
	var leastExtraCost float64
	for j, at := range w.at[:w.count] {
		level.at[j] = at.unit().times(f.bounds.rim)
		outward, _ := f.variances(j)
		rise := level.at[j].distance(at)
		leastExtraCost = max(leastExtraCost, rise*rise/(2*outward))
	}
	margin := maxLogOdds * m.misfitRatio(w)
	if !(leastExtraCost > 1e-6 && leastExtraCost < margin) {
		return
	}
	bounds := f.bounds
	f.bounds.inner = bounds.rim
	f.descend(&level)
	f.bounds = bounds
	if level.cost < w.cost+margin {
		*w = level
	} else {
		f.evaluate(w)
	}
}

// placeAgain takes out each wave in turn and searches for it anew. That mends
// a wave that was placed before the others were known, and finds its rival.
func (m *modelEstimator) placeAgain(w *waves) (rivals [MaxSources]peak) {
	last := w.count - 1
	for k := range last + 1 {
		known := w.without(k).with(w.at[k])
		*w, rivals[k] = m.place(known.without(last), &known)
		if w.count == 0 {
			break
		}
		w.at[k], w.at[last] = w.at[last], w.at[k]
	}
	m.fit.evaluate(w)
	return rivals
}

// resolveEchoes adds waves that share the fronts of those in w, until they
// explain the fronts as well as the calibration promises.
func (m *modelEstimator) resolveEchoes(w waves, found *findings) {
	// With manyDegrees to test it on, an echo that only removes most of the misfit is sure too.
	const manyDegrees, clearGain = 8, 8
	s := m.subspace
	if w.count == 0 || !isFinite(w.cost) || !s.strong || s.live < minEchoElements || m.fit.rank > w.count {
		return
	}
	// Each echo in a front takes four of its real numbers, and some must remain.
	limit := min(m.maxWaves, (s.live-1)/2+m.fit.rank-1)
	for ratio := m.misfitRatio(&w); ratio > 1 && w.count < limit; {
		w = m.addEcho(w)
		if w.count == 0 {
			return
		}
		rivals := m.placeAgain(&w)
		if w.count == 0 {
			return
		}
		before := ratio
		ratio = m.misfitRatio(&w)
		if (ratio == 1 || (m.degrees(&w) >= manyDegrees && before > clearGain*ratio)) && m.areDistinct(&w, minEchoRatio) {
			m.preferHorizon(&w)
			m.describeAll(&w, &rivals, found)
		}
	}
}

// addEcho tries several starts, since an echo has pulled the waves from their places.
func (m *modelEstimator) addEcho(w waves) (best waves) {
	bounds, pull := m.fit.bounds, maxPullRad/m.fit.response.rmsBaseline
	best.cost = w.cost - minEchoLogOdds
	for _, move := range [...]point{{pull, 0}, {0, 0}, {pull, pull}, {pull, -pull}, {-pull, pull}, {-pull, -pull}} {
		start, outward := w, w.at[0].unit()
		start.at[0] = bounds.nearest(w.at[0].plus(outward.times(move.u)).plus(outward.across().times(move.v)))
		trial, _ := m.place(start, nil)
		if trial.count == 0 || trial.cost >= best.cost || !m.areDistinct(&trial, minEchoRatio) {
			continue
		}
		best = trial
		if m.misfitRatio(&best) == 1 {
			break
		}
	}
	return best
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
