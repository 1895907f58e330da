package doa

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
)

const (
	// mainLobeRatio of the expected score is out of reach for side lobes.
	mainLobeRatio = 0.75
	// clearSigmas of score leave no doubt that mainLobeRatio was not met by chance.
	clearSigmas = 10
	// minCoarseSigmas spares most windows of noise the fine search of a wide array.
	minCoarseSigmas = 3.2
	maxCoarseLobes  = 8
	// maxFineTiles along each side bounds the work on a window that fits badly.
	maxFineTiles = 12
)

// search finds the highest peaks of the likelihood over the main and short pairs.
type search struct {
	kernel isa.Set
	sector Sector
	all    *grid
	// coarse, over the short pairs alone, is nil when one tile covers the sky.
	coarse *grid
	// sweptSky says that the last run has searched the whole sky finely.
	sweptSky bool
}

func newSearch(kernel isa.Set, config Config, p plan) search {
	s := search{kernel: kernel, sector: config.Sector, all: newGrid(kernel, newPairSet(config.Circle, p.pairs[:p.main+p.short]))}
	if p.short > 0 && skySide(s.all.set) > maxTileSide {
		s.coarse = newGrid(kernel, newPairSet(config.Circle, p.pairs[p.main:][:p.short]))
	}
	return s
}

func (s *search) load(c *coherences) {
	s.all.set.load(c, 0)
	if s.coarse != nil {
		s.coarse.set.load(c, len(s.all.set.pairs)-len(s.coarse.set.pairs))
	}
}

// run fills an empty result. It may pass over peaks that score below least.
// Noise is the standard deviation of one coherence's real part.
func (s *search) run(result *peakSet, least, noise float64, bounds annulus) {
	result.sector, result.apart = s.sector, distinctRad/s.all.set.rmsBaseline
	s.sweptSky = false
	if s.coarse == nil {
		s.climbLobes(result, s.all.lobes(point{}, bounds.rim, bounds), least, bounds)
		return
	}
	short := s.coarse.set
	leastCoarse := minCoarseSigmas * noise * math.Sqrt(short.count())
	lobes := s.coarse.lobes(point{}, bounds.rim, bounds)
	for _, lobe := range lobes[:min(len(lobes), maxCoarseLobes)] {
		if lobe.score < candidateRatio*lobes[0].score {
			break
		}
		if top := climb(s.kernel, short.List, short.rmsBaseline, nearRad, lobe.point, bounds); top.score >= leastCoarse {
			s.unwrap(result, top, noise, bounds)
		}
	}
}

// unwrap looks for the long pairs' narrow lobe around a peak of the short
// pairs, in widening circles, until the score is what the short pairs promise.
func (s *search) unwrap(result *peakSet, coarse peak, noise float64, bounds annulus) {
	all, short := s.all.set, s.coarse.set
	coherence := coarse.score / short.count()
	long := all.count() - short.count()
	longNoise := noise * math.Sqrt(long)
	promised := coarse.score + mainLobeRatio*coherence*long
	if coherence*long > clearSigmas*longNoise {
		result.add(climb(s.kernel, all.List, all.rmsBaseline, nearRad, coarse.point, bounds))
		if result.best.score >= promised && result.best.distance(coarse.point)*short.rmsBaseline < distinctRad {
			return
		}
	}
	sigma := noise / coherence / (short.rmsBaseline * math.Sqrt(short.count()/2))
	widest := min(bounds.rim, s.widestReach())
	reach := min(5*sigma, widest)
	s.climbLobes(result, s.all.lobes(coarse.point, reach, bounds), 0, bounds)
	if result.best.score < promised-3*longNoise && reach < widest {
		// A second wave pulls the short pairs' peak further off than noise does.
		s.widen(result, coarse.point, bounds)
	}
}

func (s *search) widestReach() float64 { return float64(maxFineTiles*s.all.side-1) * s.all.step / 2 }

// widen searches the whole sky finely, or as much of it around a guess as the bound on the work allows.
func (s *search) widen(result *peakSet, guess point, bounds annulus) {
	if s.sweptSky {
		return
	}
	centre, reach := guess, s.widestReach()
	if reach >= bounds.rim {
		centre, reach, s.sweptSky = point{}, bounds.rim, true
	}
	s.climbLobes(result, s.all.lobes(centre, reach, bounds), 0, bounds)
}

func (s *search) climbLobes(result *peakSet, lobes []peak, least float64, bounds annulus) {
	all := s.all.set
	for _, lobe := range lobes {
		if lobe.score < candidateRatio*max(least, result.best.score) {
			return
		}
		result.add(climb(s.kernel, all.List, all.rmsBaseline, nearRad, lobe.point, bounds))
	}
}
