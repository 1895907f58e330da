package scan

import (
	"cmp"
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
)

const (
	// A signature is followed across frequency in steps of stepCells. Where two
	// pieces meet, it may turn stepRatio times as much as it does within them.
	stepCells = 2
	stepRatio = 4
	// stepLevel is how far an echo's fading changes the level in a step.
	stepLevel = 3
	// Pieces are compared over turnChannels from where they meet.
	turnChannels = 3
)

// joinPieces puts a signal together again that noise or echoes have cut.
func (f *finder) joinPieces() {
	slices.SortFunc(f.segments, func(a, b *segment) int { return cmp.Compare(f.index(a.first), f.index(b.first)) })
	for i := 0; i < len(f.segments) && len(f.segments) > 1; {
		next := (i + 1) % len(f.segments)
		low, high := f.segments[i], f.segments[next]
		gap := f.index(high.first - low.last - 1)
		high.shift(low.last + 1 + gap - high.first)
		if float64(gap) > f.perChannel || !f.belongTogether(low, high) {
			i++
			continue
		}
		low.last, low.core.last = high.last, high.core.last
		low.joined, low.turns = true, low.turns || high.turns
		if f.at(high.peak).level > f.at(low.peak).level {
			low.peak = high.peak
		}
		f.segments = slices.Delete(f.segments, next, next+1)
	}
	for _, s := range f.segments {
		if s.joined {
			f.describe(s)
		}
	}
}

// shift moves a segment's positions by whole turns of the band.
func (s *segment) shift(cells int) {
	s.span = span{s.first + cells, s.last + cells}
	s.core = span{s.core.first + cells, s.core.last + cells}
	s.peak += cells
}

func (f *finder) belongTogether(low, high *segment) bool {
	if f.turnSmoothly(low, high) {
		low.turns = true
		return true
	}
	// Only the facing ends are compared, as an echo may turn the rest.
	reach := f.channelCells() - 1
	lowEnd := span{max(low.core.first, low.core.last-reach), low.core.last}
	highEnd := span{high.core.first, min(high.core.last, high.core.first+reach)}
	if !(f.mismatch(lowEnd, highEnd) <= sameTolerance) {
		return false
	}
	tooLow := min(f.at(low.peak).level, f.at(high.peak).level) / prominence
	return f.valley(low.peak, high.peak, tooLow) > tooLow
}

func (f *finder) mismatch(a, b span) float64 {
	f.sum(&f.running, a)
	f.sum(&f.facing, b)
	return f.running.mismatch(&f.facing)
}

// turnSmoothly reports two pieces of a wide signal with an echo. The echo's phase,
// and so the signature, turns steadily with frequency; between two transmitters it jumps.
func (f *finder) turnSmoothly(low, high *segment) bool {
	reach := int(turnChannels * f.perChannel)
	below := span{max(low.core.first, low.last-reach), min(low.core.last, low.last-1)}
	above := span{max(high.core.first, high.first+1), min(high.core.last, high.first+reach)}
	if !low.turns && !high.turns && !f.turnsWithin(low.core) && !f.turnsWithin(high.core) {
		return false
	}
	turnBelow, _ := f.steps(below)
	turnAbove, _ := f.steps(above)
	turn, level := f.steps(span{low.last - 2*stepCells + 2, high.first + 2*stepCells - 2})
	return level <= stepLevel && turn <= stepRatio*max(turnBelow, turnAbove)+growTolerance
}

// turnsWithin compares the two halves of a piece that is wider than a channel, but for its outermost cells.
func (f *finder) turnsWithin(s span) bool {
	middle := s.first + s.length()/2
	return s.length() > f.channelCells()+1 && f.mismatch(span{s.first + 1, middle - 1}, span{middle, s.last - 1}) > 0
}

// steps returns the most that the signature turns, and that the level changes, in a step within a span.
func (f *finder) steps(s span) (turn, level float64) {
	for first := s.first; first+2*stepCells-1 <= s.last; first++ {
		turn = max(turn, f.mismatch(span{first, first + stepCells - 1}, span{first + stepCells, first + 2*stepCells - 1}))
		ratio := f.running.energy() / f.facing.energy()
		level = max(level, ratio, 1/ratio)
	}
	return turn, math.Sqrt(level)
}

// unevenness is the fraction of the energy of a segment's cells that its mean
// signature leaves, beyond noise. A late echo of relative power r makes it about 2r.
func (f *finder) unevenness(s *segment) float64 {
	var energy, along, scatter float64
	for position := s.core.first; position <= s.core.last; position++ {
		cell := f.at(position)
		projection := signature.Dot(s.pairs, cell.pairs) / s.level
		energy += cell.level * cell.level
		along += projection * projection
		scatter += cell.scatter
	}
	return (energy - along - scatter) / energy
}
