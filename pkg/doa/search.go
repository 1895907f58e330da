package doa

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	// distinctRad is the phase across the RMS baseline that separates two peaks.
	distinctRad = 1.0
	// mainLobeShare of the expected score is out of reach for side lobes.
	mainLobeShare = 0.75
	// clearSigmas of score leave no doubt that mainLobeShare was not met by chance.
	clearSigmas = 10
	// minCoarseSigmas spares most windows of noise the fine search of a wide array.
	minCoarseSigmas = 3.2
	maxCoarseLobes  = 8
	// maxFineTiles along each side bounds the work on a window that fits badly.
	maxFineTiles = 12
)

// contest keeps the best peak, and the best one that is distinct from it.
type contest struct {
	best, second peak
	apart        float64
}

func (c *contest) enter(p peak) {
	distinct := p.distance(c.best.point) > c.apart
	switch {
	case p.score > c.best.score:
		if distinct {
			c.second = c.best
		}
		c.best = p
	case distinct && p.score > c.second.score:
		c.second = p
	}
}

// search finds the highest peaks of the likelihood over the main and short pairs.
type search struct {
	kernel isa.Set
	all    *grid
	// coarse, over the short pairs alone, is nil when one tile covers the sky.
	coarse *grid
}

func newSearch(kernel isa.Set, circle array.Circle, p plan) search {
	s := search{kernel: kernel, all: newGrid(kernel, newPairSet(circle, p.pairs[:p.main+p.short]))}
	if p.short > 0 && skySide(s.all.set) > maxTileSide {
		s.coarse = newGrid(kernel, newPairSet(circle, p.pairs[p.main:][:p.short]))
	}
	return s
}

func (s *search) load(c *coherences) {
	s.all.set.load(c, 0)
	if s.coarse != nil {
		s.coarse.set.load(c, len(s.all.set.pairs)-len(s.coarse.set.pairs))
	}
}

// run may pass over peaks that score below least. Noise is the standard
// deviation of one coherence's real part. A score of 0 means no peak.
func (s *search) run(least, noise, rim float64) contest {
	result := contest{apart: distinctRad / s.all.set.rmsBaseline}
	if s.coarse == nil {
		s.climbLobes(&result, s.all.lobes(point{}, rim, rim), least, rim)
		return result
	}
	short := s.coarse.set
	leastCoarse := minCoarseSigmas * noise * math.Sqrt(short.count())
	lobes := s.coarse.lobes(point{}, rim, rim)
	for _, lobe := range lobes[:min(len(lobes), maxCoarseLobes)] {
		if lobe.score < candidateShare*lobes[0].score {
			break
		}
		if top := climb(s.kernel, short.List, short.rmsBaseline, nearRad, lobe.point, rim); top.score >= leastCoarse {
			s.unwrap(&result, top, noise, rim)
		}
	}
	return result
}

// unwrap looks for the long pairs' narrow lobe around a peak of the short
// pairs, in widening circles, until the score is what the short pairs promise.
func (s *search) unwrap(result *contest, coarse peak, noise, rim float64) {
	all, short := s.all.set, s.coarse.set
	coherence := coarse.score / short.count()
	long := all.count() - short.count()
	longNoise := noise * math.Sqrt(long)
	promised := coarse.score + mainLobeShare*coherence*long
	if coherence*long > clearSigmas*longNoise {
		if result.enter(climb(s.kernel, all.List, all.rmsBaseline, nearRad, coarse.point, rim)); result.best.score >= promised && result.best.distance(coarse.point)*short.rmsBaseline < distinctRad {
			return
		}
	}
	sigma := noise / coherence / (short.rmsBaseline * math.Sqrt(short.count()/2))
	widest := min(rim, float64(maxFineTiles*s.all.side-1)*s.all.step/2)
	reach := min(5*sigma, widest)
	s.climbLobes(result, s.all.lobes(coarse.point, reach, rim), 0, rim)
	if result.best.score < promised-3*longNoise && reach < widest {
		// A second wave pulls the short pairs' peak further off than noise does.
		s.climbLobes(result, s.all.lobes(coarse.point, widest, rim), 0, rim)
	}
}

func (s *search) climbLobes(result *contest, lobes []peak, least, rim float64) {
	all := s.all.set
	for _, lobe := range lobes {
		if lobe.score < candidateShare*max(least, result.best.score) {
			return
		}
		result.enter(climb(s.kernel, all.List, all.rmsBaseline, nearRad, lobe.point, rim))
	}
}
