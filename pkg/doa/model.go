package doa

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
	if !isFinite(f.project(&beam)) {
		return 0
	}
	var power float64
	for k, amplitude := range f.mix[0][:f.rank] {
		power += squared(amplitude*f.triangle[0][0]) * m.variances[k] * m.subspace.values[k]
	}
	return power
}
