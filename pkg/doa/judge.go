package doa

import (
	"cmp"
	"math/cmplx"
	"slices"
)

// minEchoCoherence is the squared correlation from which two waves carry one signal.
const minEchoCoherence = 0.5

// describeOne fills in the estimate of a lone wave. Where the window holds a
// second front, secondRatio is its size against the first.
func (m *modelEstimator) describeOne(w *waves, secondRatio float64, found *estimate) {
	s := m.subspace
	m.describe(w, 0, found)
	found.snr = (s.values[0] - s.noise(1)) / (float64(s.live) * s.unbiasedNoise(1))
	if m.residualDeg > 0 && !found.misfit.isClear() {
		// The calibration has measured its error in azimuth, which the result adds instead.
		across := found.at.unit().across()
		fromModel := found.noise.along(across) * m.modelVariance() / m.variances[0]
		found.noise = found.noise.plus(outer(across).times(-fromModel))
	}
	found.mayHoldMore = secondRatio > minFrontRatio
	if found.mayHoldMore {
		// Two waves a distance 2d apart give a ratio of about (b·d)²/4. The 95% interval is to reach both.
		baseline := m.fit.response.rmsBaseline
		found.misfit.spread = found.misfit.spread.plus(isotropic(1.5 * secondRatio / (baseline * baseline)))
		found.misfit.unexplained += (1 - found.misfit.unexplained) * secondRatio / (1 + secondRatio)
	}
}

// describeAll replaces what found holds by the waves of the last evaluation, strongest first.
func (m *modelEstimator) describeAll(w *waves, rivals *[MaxSources]peak, found *findings) {
	s, rank := m.subspace, m.fit.rank
	// What stands out beyond the fronts that were fitted is unexplained too.
	var beyond, pull float64
	if s.values[rank] > 0 && rank > 1 && s.standsOut(rank+1) {
		noise := s.noise(rank + 1)
		beyond = (s.values[rank] - noise) / (s.trace - float64(s.live)*noise)
		if len(s.whitening) <= maxCompleteElements {
			// On a small array, the waves can soak up its pull without any misfit to show for it.
			pull = 2 * (s.values[rank] - noise) / (s.values[rank-1] - noise) / m.fit.response.rmsBaseline
		}
	}
	found.count = w.count
	for j := range w.count {
		wave := &found.waves[j]
		*wave = estimate{ambiguous: rivals[j].score > 0, rival: rivals[j].point}
		m.describe(w, j, wave)
		wave.misfit = wave.misfit.plus(misfit{beyond, isotropic(pull * pull)})
		wave.snr = m.wavePower(j) / (float64(s.live) * s.unbiasedNoise(rank))
		wave.echo = m.isEcho(j)
	}
	slices.SortFunc(found.waves[:found.count], func(a, b estimate) int { return cmp.Compare(b.snr, a.snr) })
}

// isEcho reports whether wave j of the last evaluation is coherent with a stronger one.
func (m *modelEstimator) isEcho(j int) bool {
	for i := range m.fit.waves {
		coherence := squared(m.signalProduct(i, j)) / real(m.signalProduct(i, i)*m.signalProduct(j, j))
		if m.wavePower(i) > m.wavePower(j) && coherence > minEchoCoherence {
			return true
		}
	}
	return false
}

// describe fills in where wave j of the last evaluation is, and how well that is known.
func (m *modelEstimator) describe(w *waves, j int, found *estimate) {
	f, outward := m.fit, w.at[j].unit()
	radial, sideways := f.variances(j)
	found.at = w.at[j]
	found.noise = outer(outward).times(radial).plus(outer(outward.across()).times(sideways))
	if f.response.isLine {
		// All that a line measures is the cosine along its axis. Towards its ends, azimuth stops changing that.
		slope := outward.across().dot(f.response.axis)
		alone := 1 / (2 * (f.curvature[2*j][2*j] + f.curvature[2*j+1][2*j+1]))
		found.noise = isotropic(max(alone, sideways*slope*slope))
	}
	found.misfit = misfit{unexplained: m.unexplained(w)}
	if ratio := m.misfitRatio(w); ratio > 1 {
		if m.residual == 0 && m.subspace.live >= minOvershootElements {
			ratio = max(2, ratio*(1-overshootDiscount*f.overshoot(w)))
		}
		// A misfit measured on few numbers may be far below the errors behind it.
		found.misfit.spread = found.noise.times(ratio*(1+4/m.degrees(w)) - 1)
	} else if m.subspace.live <= 3 && m.subspace.live < len(f.amplitudes) {
		unseen := unseenPhaseErrorRad * unseenPhaseErrorRad / 2 / float64(m.subspace.live)
		found.noise = found.noise.times(1 + unseen/m.variances[0])
	}
}

// unexplained is the fraction of the fronts' power that the waves miss, beyond noise.
func (m *modelEstimator) unexplained(w *waves) float64 {
	s, rank := m.subspace, m.fit.rank
	var missed, total float64
	for k, residual := range m.fit.residuals[:rank] {
		signal := max(0, s.values[k]-s.noise(rank))
		expected := s.frontVariance(k, rank) * m.degrees(w) / float64(2*rank)
		missed += signal * max(0, energy(residual)*m.variances[k]-expected)
		total += signal
	}
	if total == 0 {
		return 1
	}
	return missed / total
}

// signalProduct is the covariance of the signals of two waves of the last evaluation.
func (m *modelEstimator) signalProduct(i, j int) (sum complex128) {
	s, f := m.subspace, m.fit
	for k := range f.rank {
		sum += scaled(f.mix[i][k]*cmplx.Conj(f.mix[j][k]), m.variances[k]*max(0, s.values[k]-s.noise(f.rank)))
	}
	return sum
}

// wavePower is that of wave j, summed over the whitened elements.
func (m *modelEstimator) wavePower(j int) float64 {
	return real(m.signalProduct(j, j)) * real(m.fit.responseProduct(j, j))
}
