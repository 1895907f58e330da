package scan

import (
	"cmp"
	"slices"
)

// Peaks that are less than sameChannel apart share a channel.
const sameChannel = 0.8

// join makes one segment of neighbours that are at most a channel apart, and belong together.
func (f *finder) join(belongTogether func(low, high *segment) bool) {
	slices.SortFunc(f.segments, func(a, b *segment) int { return cmp.Compare(f.index(a.first), f.index(b.first)) })
	for i := 0; i < len(f.segments) && len(f.segments) > 1; {
		next := (i + 1) % len(f.segments)
		low, high := f.segments[i], f.segments[next]
		gap := f.index(high.first - low.last - 1)
		high.shift(low.last + 1 + gap - high.first)
		if float64(gap) > f.perChannel || !belongTogether(low, high) {
			i++
			continue
		}
		low.last, low.core.last = high.last, high.core.last
		low.joined, low.turns = true, low.turns || high.turns
		if f.at(high.peak).level > f.at(low.peak).level {
			low.peak = high.peak
		}
		f.segments = slices.Delete(f.segments, next, next+1)
		// What the join has shown may join the piece below too.
		i = max(0, i-1)
	}
	for _, s := range f.segments {
		if s.joined {
			f.describe(s)
			s.joined = false
		}
	}
}

// shift moves a segment's positions by whole turns of the band.
func (s *segment) shift(cells int) {
	s.span = span{s.first + cells, s.last + cells}
	s.core = span{s.core.first + cells, s.core.last + cells}
	s.peak += cells
}

// cutWithin reports a cut through one transmitter and its echo, or through transmitters that share a channel.
func (f *finder) cutWithin(low, high *segment) bool {
	if high.first-low.last > stepCells+1 {
		return false
	}
	if f.shareChannel(low, high) {
		return true
	}
	turns := f.turnSlowly(low, high) || f.turnFast(low, high)
	low.turns = low.turns || turns
	return turns
}

// shareChannel reports pieces that hold the same signals in other proportions.
// A mixed cell or two between wide neighbours is only where those meet.
func (f *finder) shareChannel(low, high *segment) bool {
	weaker, stronger := f.facingEnds(low, high)
	f.sum(&f.running, weaker)
	f.sum(&f.facing, stronger)
	if f.running.energy() > f.facing.energy() {
		weaker, stronger = stronger, weaker
	}
	strongerMixed, weakerMixed := f.mixed(stronger), f.mixed(weaker)
	// One that is not mixed itself has to be narrow.
	fits := (strongerMixed || stronger.length() <= f.quiet) && (weakerMixed || weaker.length() <= f.quiet)
	apart := float64(high.peak-low.peak) / f.perChannel
	if f.resolves && fits && (strongerMixed && apart < sameChannel || weakerMixed && apart < sameChannel/2) {
		return true
	}
	f.running.scatter += f.running.mixing
	f.facing.scatter += f.facing.mixing
	return strongerMixed && weakerMixed && f.running.mismatch(&f.facing) <= growTolerance
}

// mixed reports whether most of a span's level is in cells that hold several signals.
func (f *finder) mixed(s span) bool {
	const most = 0.7
	var mixed, all float64
	for position := s.first; position <= s.last; position++ {
		cell := f.at(position)
		all += cell.level
		if cell.mixed() {
			mixed += cell.level
		}
	}
	return mixed > most*all
}

// facingEnds returns up to a channel of each piece. An echo may turn the rest.
func (f *finder) facingEnds(low, high *segment) (lowEnd, highEnd span) {
	reach := f.channelCells() - 1
	return span{max(low.core.first, low.core.last-reach), low.core.last}, span{high.core.first, min(high.core.last, high.core.first+reach)}
}

// cutByNoise reports pieces of one signature, with no quiet stretch between them.
func (f *finder) cutByNoise(low, high *segment) bool {
	if !(f.mismatch(f.facingEnds(low, high)) <= sameTolerance) {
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
