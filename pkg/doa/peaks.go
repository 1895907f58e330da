package doa

const (
	// distinctRad is the phase across the RMS baseline that separates two peaks.
	distinctRad = 1.0
	// rivalLogOdds is the log-likelihood ratio below which a second peak is a rival: 400 to 1.
	rivalLogOdds = 6
	// unseenPhaseErrorRad is what the receivers are assumed to err by when dead
	// elements leave too few live ones to measure it.
	unseenPhaseErrorRad = 4 / degreesPerRadian
)

// peak is a direction with its likelihood, on a scale that starts at 0.
type peak struct {
	point
	score float64
}

// topTwo keeps the best peak, and the best one that is distinct from it. A score of 0 means none.
type topTwo struct{ best, second peak }

func (t *topTwo) add(p peak, apart float64) {
	distinct := p.distance(t.best.point) > apart
	switch {
	case p.score > t.best.score:
		if distinct {
			t.second = t.best
		}
		t.best = p
	case distinct && p.score > t.second.score:
		t.second = p
	}
}

// peakSet ranks the peaks of the whole sky, and those inside the sector if one is set. The
// whole sky counts, or a wave from outside would pass for its side lobe inside.
type peakSet struct {
	topTwo
	inside topTwo
	sector Sector
	// apart is the distance that makes two peaks distinct.
	apart float64
}

func (s *peakSet) add(p peak) {
	s.topTwo.add(p, s.apart)
	if s.sector != (Sector{}) && s.sector.contains(p.point) {
		s.inside.add(p, s.apart)
	}
}

// choose returns the peak to report, and its rival if it has one. Peaks whose
// scores are within margin of each other are about equally likely.
func (s *peakSet) choose(margin float64) (chosen, rival peak) {
	ranking := &s.topTwo
	if s.inside.best.score > max(0, s.best.score-margin) {
		ranking = &s.inside
	}
	if ranking.second.score > ranking.best.score-margin {
		rival = ranking.second
	}
	return ranking.best, rival
}
