package doa

import "math"

// harmlessGainVariance is the relative variance of amplitudes below which an
// uncalibrated array's elements are taken to be equal.
const harmlessGainVariance = 0.01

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

// weighByPower makes the fit deterministic maximum likelihood, which suits fronts that the waves explain only in part.
func (m *modelEstimator) weighByPower(rank int) {
	s := m.subspace
	m.fit.rank = rank
	weakest := s.frontVariance(rank-1, rank) + m.modelVariance()
	for k := range rank {
		m.setFront(k, weakest*(s.values[rank-1]-s.noise(rank))/(s.values[k]-s.noise(rank)))
	}
}
