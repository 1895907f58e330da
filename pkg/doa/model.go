package doa

import (
	"math"
)

const (
	// gridRatio is the least part of a peak's score that the nearest grid point has.
	gridRatio = 0.7
	// harmlessGainVariance is the relative variance of amplitudes below which an
	// uncalibrated array's elements are taken to be equal.
	harmlessGainVariance = 0.01
)

// modelEstimator is the general path. It takes wave fronts from the window, and
// fits them with plane waves as an array.Model receives them. It serves arrays
// that are no ideal circle, and all windows that hold more than one wave.
type modelEstimator struct {
	subspace *subspace
	fit      *waveFit
	sky      lobeFinder
	detector detector
	sector   Sector
	// maxRank limits the independent waves, and maxWaves those and their echoes.
	maxRank, maxWaves int
	// mayBeCrowded means that the array can pick single waves out of more fronts than maxRank.
	mayBeCrowded bool
	// residual and residualDeg are the calibration's. Without one they are 0.
	residual, residualDeg float64
	// knownAmplitudes means that the model gives the elements' amplitudes, and not only their phases.
	knownAmplitudes bool

	// The rest describes the fit's present fronts.
	// measuredAmplitudes means that its amplitudes come from the fronts themselves.
	measuredAmplitudes bool
	// variances are the errors by which each front was divided.
	variances [maxFronts]float64
}

func newModelEstimator(config Config, r *response, sky lobeFinder, c *coherences, complete bool) *modelEstimator {
	m := &modelEstimator{
		sky: sky, sector: config.Sector, detector: newDetector(config.FalseAlarm, r.rmsBaseline, config.Elements),
		maxRank: config.maxRank(), maxWaves: config.maxWaves(), knownAmplitudes: !r.isIdeal() || config.isCalibrated(),
	}
	if config.Model != nil {
		m.residual, m.residualDeg = config.Model.Residual, config.Model.ResidualDeg
	}
	fronts := m.maxRank
	if complete && m.maxRank > 1 && config.Elements > maxCompleteElements {
		m.mayBeCrowded, fronts = true, maxFronts
	}
	m.subspace, m.fit = newSubspace(c, complete, fronts), newWaveFit(r, fronts, max(m.maxRank, m.maxWaves))
	return m
}

func (m *modelEstimator) load(in *Input, bounds annulus) {
	m.subspace.load(in)
	m.fit.bounds = bounds
}

// detect reports whether there is a signal, and fills in the estimate of one wave. It needs all pairs.
func (m *modelEstimator) detect(found *estimate) bool {
	s := m.subspace
	threshold := m.detector.beamThreshold(s.snapshots)
	// No beam's mean coherence exceeds the RMS of the pairs'.
	if s.live < 2 || meanOf(s.coherentPower) < threshold*threshold {
		return false
	}
	secondRatio := s.findFirst()
	m.setAmplitudes(1)
	m.weighEqually(1)
	best, rival := m.place(waves{}, nil)
	if best.count == 0 {
		return false
	}
	if m.measuredAmplitudes && m.misfitRatio(&best) > 1 {
		m.weighByAmplitude()
		best, rival = m.place(waves{}, nil)
	}
	if best.count == 0 || !(s.beamCoherence(m.fit.basis[0]) >= threshold) {
		return false
	}
	m.describeOne(&best, secondRatio, found)
	found.ambiguous, found.rival = rival.score > 0, rival.point
	return true
}

// refine moves an estimate of the ideal circle to the model's, by passes over the samples.
func (m *modelEstimator) refine(found *estimate) {
	s := m.subspace
	s.decompose()
	s.dropDead(1)
	s.decompose()
	if !s.strong || !s.standsOut(1) {
		return
	}
	m.setAmplitudes(1)
	m.weighEqually(1)
	best := waves{}.with(found.at)
	m.fit.descend(&best)
	var secondRatio float64
	if s.standsOut(2) {
		secondRatio = (s.values[1] - s.noise(2)) / (s.values[0] - s.noise(2))
	}
	if isFinite(best.cost) {
		m.describeOne(&best, secondRatio, found)
	}
}

// setAmplitudes tells the fit how strongly each whitened element receives a wave.
func (m *modelEstimator) setAmplitudes(rank int) {
	s, amplitudes := m.subspace, m.fit.amplitudes
	m.measuredAmplitudes = false
	if !s.strong {
		// All that can be assumed of a weak signal is one SNR on every element.
		copy(amplitudes, s.whitening)
		return
	}
	var largest float64
	for n, scale := range s.whitening {
		amplitudes[n] = scale * s.coherences.scale[n] * s.coherences.gain(n)
		largest = max(largest, amplitudes[n])
	}
	for n := range amplitudes {
		amplitudes[n] /= largest
	}
	if m.knownAmplitudes {
		return
	}
	// Uncalibrated gains show in the fronts, but so does the chance correlation of two waves.
	noise := s.noise(rank)
	measured := func(n int) float64 {
		var power float64
		for k, front := range s.fronts[:rank] {
			power += max(0, s.values[k]-noise) * squared(front[n])
		}
		return math.Sqrt(power / s.values[0])
	}
	var sum, sumSquares float64
	for n, amplitude := range amplitudes {
		if amplitude > 0 {
			ratio := measured(n) / amplitude
			sum, sumSquares = sum+ratio, sumSquares+ratio*ratio
		}
	}
	m.measuredAmplitudes = rank == 1 || sumSquares*float64(s.live)/(sum*sum)-1 > harmlessGainVariance+1/s.snapshots
	if m.measuredAmplitudes {
		for n := range amplitudes {
			amplitudes[n] = measured(n)
		}
	}
}

// modelVariance is the calibration's error in each entry of a front.
func (m *modelEstimator) modelVariance() float64 { return m.residual / float64(m.subspace.live-1) }

// weighEqually trusts every front as little as the weakest. That suits a
// search, and errors of the model, which do not spare the strong fronts.
func (m *modelEstimator) weighEqually(rank int) {
	m.fit.rank = rank
	for k := range rank {
		m.setFront(k, m.subspace.frontVariance(rank-1, rank)+m.modelVariance())
	}
}

// weighByNoise is best where the model holds.
func (m *modelEstimator) weighByNoise() {
	for k := range m.fit.rank {
		m.setFront(k, m.subspace.frontVariance(k, m.fit.rank)+m.modelVariance())
	}
}

func (m *modelEstimator) setFront(k int, variance float64) {
	m.variances[k] = variance
	for n, entry := range m.subspace.fronts[k] {
		m.fit.fronts[k][n] = 0
		if m.subspace.whitening[n] > 0 {
			m.fit.fronts[k][n] = scaled(entry, 1/math.Sqrt(variance))
		}
	}
}

// weighByAmplitude weighs the phases of one front by their amplitudes in the
// samples, as plain maximum likelihood does. It serves a wave that does not fit.
func (m *modelEstimator) weighByAmplitude() {
	s, front := m.subspace, m.fit.fronts[0]
	before := energy(front)
	for n, scale := range s.whitening {
		if amplitude := m.fit.amplitudes[n]; amplitude > 0 {
			root := math.Sqrt(amplitude / (scale * s.coherences.scale[n] * s.coherences.gain(n)))
			front[n] = scaled(front[n], root/amplitude)
		}
	}
	setScaled(front, math.Sqrt(before/energy(front)), front)
	for n, entry := range front {
		m.fit.amplitudes[n] = math.Sqrt(squared(entry) / before)
	}
}

// place finds the best place for one more wave, and moves the others to suit.
// If known is set, it is such a solution, whose last wave is the new one. The
// fit is left evaluated at the result, which is empty if there is no place.
func (m *modelEstimator) place(others waves, known *waves) (best waves, rival peak) {
	f := m.fit
	before := f.evaluate(&others)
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
	if mirror := f.response.mirror(chosen.point); f.response.isLine && rival.score == 0 && m.sector.contains(mirror) {
		// Near the ends of a line the mirror is too close to be a peak of its own.
		rival = peak{mirror, chosen.score}
	}
	if best != evaluated {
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
	if live := m.subspace.live; live < len(m.fit.amplitudes) && m.residual == 0 {
		scale = max(scale, 2*unseenPhaseErrorRad*unseenPhaseErrorRad/float64(live)/m.variances[0])
	}
	return rivalLogOdds * scale
}

// degrees counts the real numbers that the waves leave free in the fronts.
func (m *modelEstimator) degrees(w *waves) float64 {
	degrees := 2 * m.fit.rank * (m.subspace.live - w.count)
	if m.measuredAmplitudes {
		degrees -= m.subspace.live - 1
	}
	for _, at := range w.at[:w.count] {
		degrees--
		if !m.fit.bounds.onEdge(at) {
			degrees--
		}
	}
	return float64(max(1, degrees))
}

// misfitRatio is the cost over what noise and the calibration's residual
// explain, or 1 where chance could give as much.
func (m *modelEstimator) misfitRatio(w *waves) float64 {
	degrees := m.degrees(w)
	if ratio := 2 * w.cost / degrees; ratio > 2 && ratio > rareRatio(degrees) {
		return ratio
	}
	return 1
}

// likelihood is the power of a beam towards a point, in the fronts that were fitted last.
func (m *modelEstimator) likelihood(at point) float64 {
	f, beam := m.fit, waves{}.with(at)
	if !isFinite(f.evaluate(&beam)) {
		return 0
	}
	var power float64
	for k, amplitude := range f.mix[0][:f.rank] {
		power += squared(amplitude*f.triangle[0][0]) * m.variances[k] * m.subspace.values[k]
	}
	return power
}
