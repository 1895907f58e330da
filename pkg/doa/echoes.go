package doa

const (
	// minEchoRatio is the weakest echo, against the strongest wave, that counts: −16 dB.
	minEchoRatio = 0.025
	// minEchoLogOdds is more than the best direction for an echo gains from noise.
	minEchoLogOdds = 20
	// minEchoMisfit, of a front's power, spares the search where no echo that matters can be.
	minEchoMisfit = 1e-4
	// minEchoElements leaves an echo's fit some numbers to be tested on.
	minEchoElements = 5
	// maxPullRad is about how far an echo pulls the direct wave, as a phase across the RMS baseline.
	maxPullRad = 0.5
)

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
		if w.cost < minEchoLogOdds || w.cost*m.variances[0] < minEchoMisfit {
			return
		}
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
