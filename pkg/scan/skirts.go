package scan

import (
	"cmp"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
)

const (
	// sameTolerance is the fraction of a segment's energy by which it may differ from its explanation.
	sameTolerance = 0.03
	// minExplained keeps a faint signal, in whose noise anything would fit.
	minExplained = 0.25
	// A signal may put all its power into the nearCells beside its core. Beyond
	// them, the clicks of hard keying stay below 1/(clickDecay·cells²) of it in each.
	nearCells  = 2
	clickDecay = 10
	// minReach is the least part of a segment's level that makes another a suspect.
	minReach  = 0.05
	fitSweeps = 8
)

// suspect is a segment that may have put up to limit times its signature into another.
type suspect struct {
	*segment
	multiple, limit float64
}

// dropSkirts removes skirts, key clicks, and the mixtures where two signals
// meet, whose direction would be that of neither.
func (f *finder) dropSkirts() {
	slices.SortFunc(f.segments, func(a, b *segment) int { return cmp.Compare(a.level, b.level) })
	for _, s := range f.segments {
		f.suspects = f.suspects[:0]
		for _, other := range f.segments {
			if other == s || other.dropped {
				continue
			}
			if reach := f.reach(other, s, minReach*s.level); reach > 0 {
				f.suspects = append(f.suspects, suspect{segment: other, limit: reach / other.level})
			}
		}
		s.dropped = len(f.suspects) > 0 && !f.standsAlone(s) && (f.wedged(s) || f.explained(s))
	}
	f.segments = slices.DeleteFunc(f.segments, func(s *segment) bool { return s.dropped })
}

// reach is the level that a source may have in the core of another segment, or 0 if it is negligible.
func (f *finder) reach(source, at *segment, negligible float64) float64 {
	gap := min(f.index(at.core.first-source.core.last), f.index(source.core.first-at.core.last))
	cells := float64(at.core.length())
	beyond := max(0, float64(gap)+(cells-1)/2-nearCells)
	reach := cells * source.level / (1 + clickDecay*beyond*beyond)
	if reach > negligible {
		// A skirt does not rise again far above a valley.
		valley := f.valley(source.peak, at.peak, negligible/(cells*prominence))
		reach = min(reach, source.level, cells*prominence*valley)
	}
	if reach <= negligible {
		return 0
	}
	return reach
}

// reachable reports whether another segment may have put that level into s.
func (f *finder) reachable(s *segment, level float64) bool {
	return slices.ContainsFunc(f.segments, func(other *segment) bool { return other != s && f.reach(other, s, level) > 0 })
}

// standsAlone reports one wave that fills a channel and rivals its neighbours. Its
// signature may lie between theirs, but a mixture of them would not be one wave.
func (f *finder) standsAlone(s *segment) bool {
	overshadows := func(u suspect) bool { return u.level > 2*s.level }
	return s.core.length() >= f.channelCells()-1 && !slices.ContainsFunc(f.suspects, overshadows) && !f.mixed(s.core)
}

// wedged reports a faint bump between two signals that both reach all of it.
// Where their skirts are alike, as with equal test tones, the sum has a signature of its own.
func (f *finder) wedged(s *segment) bool {
	var below, above bool
	for _, u := range f.suspects {
		if u.limit*u.level >= s.level/2 && u.level > prominence*s.level {
			below = below || float64(f.index(s.core.first-u.core.last)) <= f.perChannel
			above = above || float64(f.index(u.core.first-s.core.last)) <= f.perChannel
		}
	}
	return below && above && s.core.length() <= f.quiet
}

// explained fits a segment with its suspects, by least squares within their limits.
func (f *finder) explained(s *segment) bool {
	residual := f.running.pairs
	copy(residual, s.pairs)
	for range fitSweeps {
		for i := range f.suspects {
			u := &f.suspects[i]
			multiple := min(u.limit, max(0, u.multiple+signature.Dot(residual, u.pairs)/(u.level*u.level)))
			signature.AddScaled(residual, u.pairs, u.multiple-multiple)
			u.multiple = multiple
		}
	}
	scatter, energy := s.scatter, s.level*s.level
	snapshots := f.bank.Independent(s.core.length() * f.cellBins)
	var levelBefore float64
	for _, u := range f.suspects {
		// Within one window, two signals are correlated by chance.
		chance := 2 * levelBefore * u.multiple * u.level / snapshots
		scatter += chance + u.multiple*u.multiple*u.scatter
		levelBefore += u.multiple * u.level
	}
	return signature.Energy(residual) <= min(scatterMargin*scatter+sameTolerance*energy, (1-minExplained)*energy)
}
