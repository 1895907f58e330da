package doa

// resolveCrowded is resolveIndependent for a large array with all its pairs.
// Where the fronts are not one for each wave, as beside a diffuse field, its
// narrow beams can still pick out the strongest waves.
func (m *modelEstimator) resolveCrowded(found *findings) waves {
	rank := maxFronts
	for rank > 1 && !m.hasFronts(rank) {
		rank--
	}
	if rank == 1 {
		return waves{}
	}
	if rank <= m.maxRank {
		if solution := m.fitIndependent(rank, found); solution.count > 0 {
			return solution
		}
		m.subspace.unwhiten()
		m.subspace.decompose()
	}
	m.setAmplitudes(rank)
	m.weighByPower(rank)
	solution := m.pickWaves()
	if solution.count == 0 {
		return waves{}
	}
	rivals := m.placeAgain(&solution)
	if solution.count == 0 || !m.areDistinct(&solution, minFrontRatio) {
		return waves{}
	}
	m.describeAll(&solution, &rivals, found)
	return solution
}

// pickWaves adds waves one by one. It returns the most, if that is several, whose
// last stands clear of the side lobes of what is left: no other direction rivals it.
func (m *modelEstimator) pickWaves() (solution waves) {
	var next waves
	for next.count < min(m.maxRank, m.fit.rank) {
		var rival peak
		next, rival = m.place(next, nil)
		if next.count == 0 || !m.areDistinct(&next, minFrontRatio) {
			break
		}
		if next.count > 1 && rival.score == 0 && !m.isEcho(next.count-1) {
			solution = next
		}
	}
	return solution
}
