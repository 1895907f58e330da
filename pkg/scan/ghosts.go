package scan

import (
	"cmp"
	"math"
	"slices"
)

const (
	// sameTolerance is the share of a segment's energy by which it may differ from its explanation.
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

// dropExplained removes skirts, key clicks, and the mixtures where two signals
// meet, whose direction would be that of neither.
func (f *finder) dropExplained() {
	slices.SortFunc(f.segments, func(a, b *segment) int { return cmp.Compare(a.level, b.level) })
	for _, s := range f.segments {
		f.suspects = f.suspects[:0]
		for _, other := range f.segments {
			if other == s || other.dropped {
				continue
			}
			if reach := f.reach(other, s); reach > 0 {
				f.suspects = append(f.suspects, suspect{segment: other, limit: reach / other.level})
			}
		}
		s.dropped = len(f.suspects) > 0 && (f.wedged(s) || f.explained(s))
	}
	f.segments = slices.DeleteFunc(f.segments, func(s *segment) bool { return s.dropped })
}

// apart is the shorter way from one position to another, round the band.
func (f *finder) apart(from, to int) int { return f.index(to-from+len(f.all)/2) - len(f.all)/2 }

// reach is the level that a source may have in the core of another segment, or 0 if it is negligible.
func (f *finder) reach(source, at *segment) float64 {
	gap := min(f.index(at.core.first-source.core.last), f.index(source.core.first-at.core.last))
	cells := float64(at.core.length())
	beyond := max(0, float64(gap)+(cells-1)/2-nearCells)
	reach := cells * source.level / (1 + clickDecay*beyond*beyond)
	if reach > minReach*at.level {
		reach = min(reach, source.level, cells*prominence*f.valley(source.peak, at.peak))
	}
	if reach <= minReach*at.level {
		return 0
	}
	return reach
}

// valley is the level of the quietest stretch between two positions, infinite if none fits.
func (f *finder) valley(from, to int) float64 {
	distance := f.apart(from, to)
	if distance < 0 {
		from, distance = to, -distance
	}
	level := math.Inf(1)
	for i := 1; i+f.quiet <= distance; i++ {
		level = min(level, f.highest(from+i, 1))
	}
	return level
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
			multiple := min(u.limit, max(0, u.multiple+dot(residual, u.pairs)/(u.level*u.level)))
			for p, value := range u.pairs {
				residual[p] -= scaled(value, multiple-u.multiple)
			}
			u.multiple = multiple
		}
	}
	scatter, energy := s.scatter, s.level*s.level
	var before float64
	for _, u := range f.suspects {
		// Within one window, two signals are correlated by chance.
		chance := 2 * before * u.multiple * u.level / f.independent(s.core.length()*f.pool)
		scatter, before = scatter+chance+u.multiple*u.multiple*u.scatter, before+u.multiple*u.level
	}
	return dot(residual, residual) <= min(scatterMargin*scatter+sameTolerance*energy, (1-minExplained)*energy)
}

// joinPieces puts a signal together again that noise or echoes have cut.
func (f *finder) joinPieces() {
	slices.SortFunc(f.segments, func(a, b *segment) int { return cmp.Compare(f.index(a.first), f.index(b.first)) })
	for i := 0; i < len(f.segments) && len(f.segments) > 1; {
		next := (i + 1) % len(f.segments)
		low, high := f.segments[i], f.segments[next]
		gap := f.index(high.first - low.last - 1)
		if float64(gap) > f.perChannel || !f.belongTogether(low, high) {
			i++
			continue
		}
		low.last += gap + high.length()
		f.describe(low)
		f.segments = slices.Delete(f.segments, next, next+1)
	}
}

// belongTogether compares the facing ends, since echoes turn a wide signal's signature with frequency.
func (f *finder) belongTogether(low, high *segment) bool {
	reach := int(f.perChannel) - 1
	f.sum(&f.running, span{max(low.core.first, low.core.last-reach), low.core.last})
	f.sum(&f.facing, span{high.core.first, min(high.core.last, high.core.first+reach)})
	return f.running.matches(f.facing, sameTolerance) &&
		min(f.at(low.peak).level, f.at(high.peak).level) <= prominence*f.valley(low.peak, high.peak)
}
