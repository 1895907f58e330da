package calibration

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/array"
)

// blindStarts is how many of the likeliest typical antennas a blind fit starts from.
const blindStarts = 3

// match is how well typical antennas explain observations.
type match struct {
	guess
	// misfit is the mean fraction of a wave's power that is left, allowing for gains that were fitted.
	misfit float64
}

// matchGains fits y = level·gain·response by alternating least squares, or the levels alone for aligned channels.
func matchGains(responses, heard [][]complex128, aligned bool) (gains []complex128, meanMisfit float64) {
	const sweeps = 4
	shots, elements := len(heard), len(heard[0])
	gains = slices.Repeat([]complex128{1}, elements)
	sums, weights := make([]complex128, elements), make([]float64, elements)
	predicted := make([]complex128, elements)
	predict := func(shot int) []complex128 {
		for n, gain := range gains {
			predicted[n] = gain * responses[shot][n]
		}
		return predicted
	}
	for sweep := 0; sweep < sweeps && !aligned; sweep++ {
		clear(sums)
		clear(weights)
		for shot, y := range heard {
			product, heardEnergy := overlap(predict(shot), y)
			level := product / complex(heardEnergy, 0)
			if sweep == 0 && shot == 0 {
				level = 1
			}
			for n, response := range responses[shot] {
				if y[n] == 0 {
					continue
				}
				sums[n] += cmplx.Conj(level*response) * y[n]
				weights[n] += squared(level * response)
				// The first sweep builds the gains up shot by shot, as nothing is known of them yet.
				if weights[n] > 0 && (sweep == 0 || shot == shots-1) {
					gains[n] = sums[n] / complex(weights[n], 0)
				}
			}
		}
	}
	for shot, y := range heard {
		meanMisfit += misfit(predict(shot), y)
	}
	if !aligned && shots > 1 {
		shots--
	}
	return gains, meanMisfit / float64(shots)
}

// matcher holds what typical antennas would have heard from the observations' directions.
type matcher struct {
	typical   []*antennas
	responses [][][]complex128
}

func newMatcher(typical []*antennas, observations []observation) *matcher {
	m := &matcher{typical: typical, responses: make([][][]complex128, len(typical))}
	for i, a := range typical {
		for _, o := range observations {
			m.responses[i] = append(m.responses[i], a.response(o.from))
		}
	}
	return m
}

// best is the closest of the typical antennas that pass the filter. Ideal ones always do.
func (m *matcher) best(heard [][]complex128, aligned bool, filter func(*antennas) bool) match {
	best := match{misfit: math.Inf(1)}
	for i, a := range m.typical {
		if i > 0 && !filter(a) {
			continue
		}
		gains, meanMisfit := matchGains(m.responses[i], heard, aligned)
		if i == 0 || meanMisfit < best.misfit {
			best = match{guess{a, gains}, meanMisfit}
		}
	}
	return best
}

func anyAntennas(*antennas) bool { return true }

// hypotheses lists those to try with gains of each variance, the simplest first.
func (g *geometry) hypotheses(gainVariances ...float64) (all []hypothesis) {
	deviations := []float64{0.002, 0.02, 0.2}
	if g.groups == 0 {
		deviations = deviations[:1]
	}
	for _, gainVariance := range gainVariances {
		all = append(all, hypothesis{idealAntennas, gainVariance, 0}, hypothesis{directionalAntennas, gainVariance, 0})
		for _, deviation := range deviations {
			if g.impedances != nil {
				all = append(all, hypothesis{coupledAntennas, gainVariance, deviation * deviation})
			}
		}
	}
	return all
}

// fitKnown fits each hypothesis to observations from known directions.
func fitKnown(hypotheses []hypothesis, observations []observation, m *matcher) (fits []*parametricFit) {
	heard := responsesOf(observations)
	for _, h := range hypotheses {
		aligned := h.gainVariance < unknownGains
		start := m.best(heard, aligned, func(a *antennas) bool {
			return h.antennas != idealAntennas && a.isDirectional() == (h.antennas == directionalAntennas)
		})
		fits = append(fits, newParametricFit(h, observations, start.guess, false).solve())
		// Coupling unlike that of dipoles is better reached from none.
		if h.deviationVariance > 0.01 {
			start = m.best(heard, aligned, func(*antennas) bool { return false })
			fits = append(fits, newParametricFit(h, observations, start.guess, false).solve())
		}
	}
	return fits
}

// fitBlind fits each hypothesis along with the azimuths. Coupling can make a
// wrong azimuth the best, so it starts from several, and looks all round again afterwards.
func fitBlind(hypotheses []hypothesis, observations []observation, typical []*antennas) (fits []*parametricFit) {
	var starts []match
	for _, a := range typical {
		_, meanMisfit := locateAll(guess{antennas: a}, observations)
		starts = append(starts, match{guess{antennas: a}, meanMisfit})
	}
	ideal := starts[0]
	slices.SortStableFunc(starts, func(a, b match) int { return cmp.Compare(a.misfit, b.misfit) })
	for _, start := range append(starts[:blindStarts:blindStarts], ideal) {
		located, _ := locateAll(start.guess, observations)
		for _, h := range hypotheses {
			fits = append(fits, newParametricFit(h, located, start.guess, true).solve())
		}
	}
	best := likeliest(fits)
	again := best.guess(best.values)
	located, _ := locateAll(again, observations)
	for _, h := range hypotheses {
		fits = append(fits, newParametricFit(h, located, again, true).solve())
	}
	return fits
}

// locateAll returns the observations with the azimuths that an array would give them.
func locateAll(g guess, observations []observation) (located []observation, meanMisfit float64) {
	finder := newAzimuthFinder(g.response, array.Radius(g.antennas.positions))
	located = slices.Clone(observations)
	for i, o := range located {
		located[i].from.AzimuthDeg = finder.find(o.response, o.from)
		meanMisfit += misfit(g.response(located[i].from), o.response) / float64(len(located))
	}
	return located, meanMisfit
}

// likeliest is the fit with the most evidence, which weighs its misfit against its freedom.
func likeliest(fits []*parametricFit) *parametricFit {
	return slices.MaxFunc(fits, func(a, b *parametricFit) int { return cmp.Compare(a.logEvidence, b.logEvidence) })
}
