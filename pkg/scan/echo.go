package scan

import (
	"math"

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
	// A late echo turns it by flankRatio times as much across a cut as beside it, and fades it by fadeLevel, at most.
	flankRatio = 8
	fadeLevel  = 4
)

// turnSlowly reports two pieces of a wide signal with an echo. The echo's phase,
// and so the signature, turns steadily with frequency; between two transmitters it jumps.
func (f *finder) turnSlowly(low, high *segment) bool {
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

// turnFast is for so late an echo that the pieces are too short to show it. The
// signature then turns about as far on each side of the cut as it does across it.
func (f *finder) turnFast(low, high *segment) bool {
	const apart = 3
	below, above := low.last-1, high.first+1
	// The last piece of such a signal has no flank on its outer side.
	flanks := math.Inf(1)
	if !high.turns || low.length() > f.channelCells() {
		flanks = f.flankTurn(span{below - apart, below})
	}
	if !low.turns || high.length() > f.channelCells() {
		flanks = min(flanks, f.flankTurn(span{above, above + apart}))
	}
	return flanks > 0 && f.even(span{low.last, high.first}) && f.turn(span{below, above}) <= flankRatio*min(1, flanks)+growTolerance
}

// turn is how far the signature turns between the ends of a span.
func (f *finder) turn(s span) float64 {
	return f.beside(s.first, -1).mismatch(&f.beside(s.last, 1).profile)
}

// flankTurn is turn within a signal, and 0 on its edge.
func (f *finder) flankTurn(s span) float64 {
	if !f.even(s) {
		return 0
	}
	return f.turn(s)
}

// even reports a span whose levels differ no more than fading makes them.
func (f *finder) even(s span) bool {
	weakest, strongest := math.Inf(1), 0.0
	for position := s.first; position <= s.last; position++ {
		if cell := f.at(position); cell.snapshots > 0 {
			weakest, strongest = min(weakest, cell.level), max(strongest, cell.level)
		}
	}
	return strongest <= fadeLevel*weakest
}

// beside is the cell at a position, or the next one if that is only the DC spike.
func (f *finder) beside(position, step int) *cell {
	if f.at(position).snapshots == 0 {
		return f.at(position + step)
	}
	return f.at(position)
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
		if !f.holdsSpike(span{first, first + 2*stepCells - 1}) {
			ratio := f.running.energy() / f.facing.energy()
			level = max(level, ratio, 1/ratio)
		}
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
