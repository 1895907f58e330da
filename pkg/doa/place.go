package doa

// gridRatio is the least part of a peak's score that the nearest grid point has.
const gridRatio = 0.7

// place finds the best place for one more wave, and moves the others to suit.
// If known is set, it is such a solution, whose last wave is the new one. If not,
// the fit is left evaluated at the result, which is empty if there is no place.
func (m *modelEstimator) place(others waves, known *waves) (best waves, rival peak) {
	f := m.fit
	before := f.project(&others)
	if !isFinite(before) {
		return waves{}, peak{}
	}
	peaks := peakSet{sector: m.sector, apart: distinctRad / f.response.rmsBaseline}
	var bestInside, evaluated waves
	enterOne := func(w waves) {
		p := peak{w.at[others.count], before - w.cost}
		peaks.add(p)
		if peaks.best == p {
			best = w
		}
		if peaks.inside.best == p {
			bestInside = w
		}
	}
	enter := func(w waves) {
		enterOne(w)
		if f.response.isLine {
			w.at[others.count] = f.response.mirror(w.at[others.count])
			enterOne(w)
		}
	}
	var margin float64
	if known != nil {
		enter(*known)
		margin = m.rivalMargin(&best)
	}
	for _, lobe := range m.sky.lobes(f) {
		if lobe.score < gridRatio*(peaks.best.score-margin) {
			break
		}
		if peaks.best.score > 0 && lobe.distance(peaks.best.point) < peaks.apart {
			continue
		}
		evaluated = others.with(lobe.point)
		f.descend(&evaluated)
		if evaluated.cost < before && (known == nil || !swapsPlaces(&evaluated, known, peaks.apart)) {
			enter(evaluated)
			margin = m.rivalMargin(&best)
		}
	}
	chosen, rival := peaks.choose(margin)
	if chosen != peaks.best {
		best = bestInside
	}
	mirror := f.response.mirror(chosen.point)
	if f.response.isLine && rival.score == 0 && m.sector.contains(mirror) {
		// Near the ends of a line the mirror is too close to be a peak of its own.
		rival = peak{mirror, chosen.score}
	}
	if known == nil && best != evaluated {
		f.evaluate(&best)
	}
	return best, rival
}

// swapsPlaces reports whether the last wave of w has only taken the place of another of known.
func swapsPlaces(w, known *waves, apart float64) bool {
	last := w.count - 1
	for _, other := range known.at[:last] {
		if distance := w.at[last].distance(other); distance < apart && distance < w.at[last].distance(known.at[last]) {
			return true
		}
	}
	return false
}

// rivalMargin is the extra cost within which another solution rivals w.
func (m *modelEstimator) rivalMargin(w *waves) float64 {
	scale := m.misfitRatio(w)
	if live := m.subspace.live; live < len(m.fit.amplitudes) {
		// Even under a calibration: an antenna that is unplugged couples differently.
		scale = max(scale, 2*unseenPhaseErrorRad*unseenPhaseErrorRad/float64(live)/m.variances[0])
	}
	return rivalLogOdds * scale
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
