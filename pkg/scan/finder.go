package scan

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/channel"
)

const (
	// quietChannels of empty spectrum part two signals, even from one direction.
	quietChannels = 0.55
	// prominence is how far a signal must rise for the stretch before it to count as empty.
	prominence = 10
	// growTolerance is the fraction of a cell's energy that may differ from its segment's signature.
	growTolerance = 0.01
	// growSigmas is the mean evidence for which cells join a segment.
	growSigmas = 1.5
	// memoryChannels lets the signature follow a wide signal across frequency.
	memoryChannels = 2
	// tailFraction of a segment's power lies beyond each end of its core.
	tailFraction = 0.005
)

// segment is a run of cells with one signature.
type segment struct {
	span
	// core is the part that gives the bearing, and the profile.
	core span
	profile
	// peak is the position of its highest level, and level that of the whole core.
	peak  int
	level float64
	// dropped marks a skirt; joined, a segment of several pieces; turns, one whose signature changes with frequency.
	dropped, joined, turns bool
	frequencyHz            float64
}

// finder cuts the band into segments, one for each transmitter.
type finder struct {
	*detector
	// quiet is quietChannels in cells.
	quiet int
	// resolves says that the estimator tells apart the sources within a segment.
	resolves bool
	claimed  []bool
	store    []segment
	segments []*segment
	// running and facing are scratch space.
	running, facing profile
	suspects        []suspect
}

func newFinder(d *detector, resolves bool) *finder {
	count, pairs := len(d.all), len(d.pairs)
	f := &finder{
		detector: d, resolves: resolves, quiet: int(math.Ceil(quietChannels * d.perChannel)),
		claimed: make([]bool, count), store: make([]segment, count), segments: make([]*segment, 0, count),
		running: newProfile(pairs), facing: newProfile(pairs), suspects: make([]suspect, 0, count),
	}
	all := make([]complex128, count*pairs)
	for i := range f.store {
		f.store[i].pairs = all[i*pairs:][:pairs]
	}
	return f
}

// find returns segments that are valid until the next call.
func (f *finder) find(bins *channel.Bins) []*segment {
	f.segments = f.segments[:0]
	clear(f.claimed)
	for _, s := range f.detect(bins) {
		if f.unclaimed(s.span) {
			f.startSegment(s.span)
		}
	}
	f.join(f.cutWithin)
	f.dropSkirts()
	f.join(f.cutByNoise)
	return f.segments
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

func (f *finder) startSegment(from span) {
	s := &f.store[len(f.segments)]
	*s = segment{span: from, profile: s.profile}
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
	origin, valley, valleyLevel := end, end, math.Inf(1)
	var evidence float64
	for position := end + step; !f.claimed[f.index(position)] && (position-end)*step <= f.quiet; position += step {
		cell := f.at(position)
		if cell.snapshots == 0 {
			continue
		}
		if cell.level > prominence*valleyLevel {
			// Another signal rises here, so this one ended in the valley.
			return step * min(step*end, step*valley)
		}
		if f.masked(position) || !(f.running.mismatch(&cell.profile) <= growTolerance) {
			break
		}
		level := f.highest(position, -step)
		if (position-origin)*step >= f.quiet && level < valleyLevel {
			valley, valleyLevel = position-step*(f.quiet/2), level
		}
		evidence += f.sigmasAlong(cell) - growSigmas
		if evidence > 0 {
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
		if next := f.at(position + i*step).level; next > level {
			level = next
		}
	}
	return level
}

// valley is the level of the quietest stretch between two positions, infinite
// if none fits. It returns early with one that is at most lowEnough.
func (f *finder) valley(from, to int, lowEnough float64) float64 {
	distance := f.apart(from, to)
	if distance < 0 {
		from, distance = to, -distance
	}
	level := math.Inf(1)
	for i := 1; i+f.quiet <= distance && level > lowEnough; i++ {
		level = min(level, f.highest(from+i, 1))
	}
	return level
}

// sigmasAlong is how much of the running signature a cell holds; noise gives a standard normal variable.
func (f *finder) sigmasAlong(c *cell) float64 {
	var variance float64
	for p, pair := range f.pairs {
		variance += signature.Squared(f.running.pairs[p]) * c.powers[pair.I] * c.powers[pair.J]
	}
	return signature.Dot(f.running.pairs, c.pairs) / math.Sqrt(variance/(2*c.snapshots))
}

// describe finds a segment's core, and all that follows from it.
func (f *finder) describe(s *segment) {
	s.core = s.span
	f.sum(&s.profile, s.span)
	tail := tailFraction * s.energy()
	for cut := 0.0; s.core.first < s.core.last; s.core.first++ {
		cut += signature.Dot(s.pairs, f.at(s.core.first).pairs)
		if cut > tail {
			break
		}
	}
	for cut := 0.0; s.core.first < s.core.last; s.core.last-- {
		cut += signature.Dot(s.pairs, f.at(s.core.last).pairs)
		if cut > tail {
			break
		}
	}
	f.sum(&s.profile, s.core)
	s.level, s.peak = math.Sqrt(s.energy()), s.core.first
	for position := s.core.first; position <= s.core.last; position++ {
		if f.at(position).level > f.at(s.peak).level {
			s.peak = position
		}
	}
}
