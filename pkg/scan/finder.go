package scan

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/ucad-dsp/ucad/pkg/channel"
)

const (
	// quietChannels of empty spectrum part two signals, even from one direction.
	quietChannels = 0.55
	// prominence is how far a signal must rise for the stretch before it to count as empty.
	prominence = 10
	// growTolerance is the share of a cell's energy that may differ from its segment's signature.
	growTolerance = 0.01
	// growSigmas is the mean evidence for which cells join a segment.
	growSigmas = 1.5
	// memoryChannels lets the signature follow a wide signal across frequency.
	memoryChannels = 2
	// tailShare of a segment's power lies beyond each end of its core.
	tailShare = 0.005
)

// segment is a run of cells with one signature.
type segment struct {
	span
	// core is the part that gives the bearing, and the signature.
	core span
	signature
	// peak is the position of its highest level, and level that of the whole core.
	peak        int
	level       float64
	dropped     bool
	frequencyHz float64
}

// seed is a span that is too coherent for noise.
type seed struct {
	span
	rank float64
}

// finder cuts the band into segments, one for each transmitter.
type finder struct {
	*cells
	widths          [3]int
	threshold       float64
	quiet           int
	seeds           []seed
	claimed         []bool
	store           []segment
	segments        []*segment
	sliding         cell
	running, facing signature
	suspects        []suspect
}

func newFinder(c *cells, falseAlarm float64) *finder {
	count, pairs := len(c.all), len(c.pairs)
	f := &finder{
		cells: c, widths: [...]int{1, 2, min(count, int(c.perChannel))}, quiet: int(math.Ceil(quietChannels * c.perChannel)),
		claimed: make([]bool, count), store: make([]segment, count), segments: make([]*segment, 0, count),
		sliding: cell{pairs: make([]complex128, pairs), powers: make([]float64, len(c.perElement))},
		running: newSignature(pairs), facing: newSignature(pairs), suspects: make([]suspect, 0, count),
	}
	// Every signal starts from a seed, so the seeds share the false alarms.
	tests := len(f.widths) * count
	f.seeds, f.threshold = make([]seed, 0, tests), mathext.GammaIncRegCompInv(float64(pairs), falseAlarm/float64(tests))
	for i := range f.store {
		f.store[i].signature = newSignature(pairs)
	}
	return f
}

// find returns segments that are valid until the next call.
func (f *finder) find(bins *channel.Bins) []*segment {
	f.segments = f.segments[:0]
	if !f.load(bins) {
		return nil
	}
	f.sow()
	clear(f.claimed)
	for _, s := range f.seeds {
		if f.unclaimed(s.span) {
			f.start(s.span)
		}
	}
	f.dropExplained()
	f.joinPieces()
	return f.segments
}

// sow lists the seeds: single cells, strongest first, then the wider spans
// that find weaker signals, surest first.
func (f *finder) sow() {
	f.seeds = f.seeds[:0]
	for i := range f.all {
		if cell := &f.all[i]; cell.coherence > f.threshold && !cell.masked {
			f.seeds = append(f.seeds, seed{span{i, i}, cell.level})
		}
	}
	for _, width := range f.widths[1:] {
		for i := range f.all {
			if s := (span{i, i + width - 1}); f.gather(s) {
				if coherence := f.coherence(&f.sliding); coherence > f.threshold {
					f.seeds = append(f.seeds, seed{s, -1 / coherence})
				}
			}
		}
	}
	slices.SortFunc(f.seeds, func(a, b seed) int { return cmp.Compare(b.rank, a.rank) })
}

// gather sums a span into sliding, unless a cell of it is masked or a seed by itself.
func (f *finder) gather(s span) bool {
	first := f.at(s.first)
	copy(f.sliding.pairs, first.pairs)
	copy(f.sliding.powers, first.powers)
	f.sliding.bins = 0
	for position := s.first; position <= s.last; position++ {
		cell := f.at(position)
		if (cell.masked && cell.bins > 0) || cell.coherence > f.threshold {
			return false
		}
		if f.sliding.bins += cell.bins; position > s.first {
			addTo(f.sliding.pairs, cell.pairs)
			addTo(f.sliding.powers, cell.powers)
		}
	}
	return true
}

func (f *finder) unclaimed(s span) bool {
	for position := s.first; position <= s.last; position++ {
		if f.claimed[f.index(position)] {
			return false
		}
	}
	return true
}

func (f *finder) claim(s span) {
	for position := s.first; position <= s.last; position++ {
		f.claimed[f.index(position)] = true
	}
}

func (f *finder) start(from span) {
	s := &f.store[len(f.segments)]
	s.span, s.dropped = from, false
	f.claim(s.span)
	s.last = f.grow(s.span, 1)
	f.claim(s.span)
	s.first = f.grow(s.span, -1)
	f.claim(s.span)
	f.describe(s)
	f.segments = append(f.segments, s)
}

// grow returns the new end of a span, upwards for a step of 1 and downwards for −1.
func (f *finder) grow(from span, step int) int {
	start, end := from.first, from.last
	if step < 0 {
		start, end = end, start
	}
	kept := 1 - 1/(memoryChannels*f.perChannel)
	f.running.reset()
	for position := start; position != end+step; position += step {
		f.running.add(f.at(position), kept)
	}
	evidence, valleyLevel, valley, origin := 0.0, math.Inf(1), end, end
	for position := end + step; !f.claimed[f.index(position)] && (position-end)*step <= f.quiet; position += step {
		cell := f.at(position)
		if cell.bins == 0 {
			continue
		}
		if cell.level > prominence*valleyLevel {
			return step * min(step*end, step*valley)
		}
		if cell.masked || !f.running.matches(signature{cell.pairs, cell.scatter}, growTolerance) {
			break
		}
		if level := f.highest(position, -step); (position-origin)*step >= f.quiet && level < valleyLevel {
			valleyLevel, valley = level, position-step*(f.quiet/2)
		}
		if evidence += f.sigmasAlong(cell) - growSigmas; evidence > 0 {
			for end != position {
				end += step
				f.running.add(f.at(end), kept)
			}
			evidence = 0
		}
	}
	return end
}

// highest is the top level in a quiet stretch's length of cells, from a position on.
func (f *finder) highest(position, step int) (level float64) {
	for i := range f.quiet {
		level = max(level, f.at(position+i*step).level)
	}
	return level
}

// sigmasAlong is how much of the running signature a cell holds; noise gives a standard normal variable.
func (f *finder) sigmasAlong(c *cell) float64 {
	var variance float64
	for p, pair := range f.pairs {
		variance += squared(f.running.pairs[p]) * c.powers[pair[0]] * c.powers[pair[1]]
	}
	return dot(f.running.pairs, c.pairs) / math.Sqrt(variance/(2*f.independent(c.bins)))
}

// describe finds a segment's core, and all that follows from it.
func (f *finder) describe(s *segment) {
	s.core = s.span
	f.sum(&s.signature, s.span)
	tail := tailShare * s.energy()
	for cut := 0.0; s.core.first < s.core.last; s.core.first++ {
		if cut += dot(s.pairs, f.at(s.core.first).pairs); cut > tail {
			break
		}
	}
	for cut := 0.0; s.core.first < s.core.last; s.core.last-- {
		if cut += dot(s.pairs, f.at(s.core.last).pairs); cut > tail {
			break
		}
	}
	f.sum(&s.signature, s.core)
	s.level, s.peak = math.Sqrt(s.energy()), s.core.first
	for position := s.core.first; position <= s.core.last; position++ {
		if f.at(position).level > f.at(s.peak).level {
			s.peak = position
		}
	}
}

func (f *finder) sum(into *signature, s span) {
	into.reset()
	for position := s.first; position <= s.last; position++ {
		into.add(f.at(position), 1)
	}
}
