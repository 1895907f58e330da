package doa

import (
	"cmp"
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/dsp/phasor"
)

const (
	// gridStepRad is the phase across the RMS baseline between grid points. The
	// point nearest to a peak then scores at least 79% of it.
	gridStepRad = 1.3
	maxGridStep = 0.5
	maxTileSide = 16
	// candidateRatio of the best grid score marks a lobe as worth climbing.
	candidateRatio = 0.55
	maxCandidates  = 256
)

// grid scores a square tile of directions around any centre, from one table.
// Small arrays need a single tile for the whole sky.
type grid struct {
	kernel     isa.Set
	set        *pairSet
	side       int
	step       float64
	table      []float32
	scores     []float32
	candidates []peak
}

func gridStep(set *pairSet) float64 { return min(maxGridStep, gridStepRad/set.rmsBaseline) }

// skySide is the number of grid points that span the disc.
func skySide(set *pairSet) int { return int(math.Ceil(2/gridStep(set))) + 1 }

func newGrid(kernel isa.Set, set *pairSet) *grid {
	g := &grid{kernel: kernel, set: set, side: min(maxTileSide, skySide(set)), step: gridStep(set)}
	points := phasor.Padded(g.side * g.side)
	g.scores, g.table = make([]float32, points), make([]float32, 2*points*len(set.pairs))
	g.candidates = make([]peak, 0, min(maxCandidates, skySide(set)*skySide(set)))
	for k := range set.pairs {
		for index := range g.side * g.side {
			sin, cos := math.Sincos(g.offset(index).dot(point{set.X[k], set.Y[k]}))
			g.table[2*k*points+index], g.table[(2*k+1)*points+index] = float32(cos), float32(sin)
		}
	}
	return g
}

// offset is the position of a grid point relative to its tile's centre.
func (g *grid) offset(index int) point {
	middle := float64(g.side-1) / 2
	return point{float64(index%g.side) - middle, float64(index/g.side) - middle}.times(g.step)
}

// lobes returns the grid's local maxima within reach of the centre that may be
// the highest or rival it, best first. They are valid until the next call.
func (g *grid) lobes(centre point, reach float64, bounds annulus) []peak {
	g.candidates = g.candidates[:0]
	width := float64(g.side) * g.step
	tiles := int(math.Ceil((2*reach+g.step)/width - 1e-9))
	var best float64
	for index := range tiles * tiles {
		middle := float64(tiles-1) / 2
		tile := centre.plus(point{float64(index%tiles) - middle, float64(index/tiles) - middle}.times(width))
		if tile.norm() <= bounds.rim+width/math.Sqrt2 {
			best = max(best, g.score(tile, bounds))
			g.collect(tile, candidateRatio*best)
		}
	}
	slices.SortFunc(g.candidates, func(a, b peak) int { return cmp.Compare(b.score, a.score) })
	return g.candidates
}

// score fills the scores of one tile and returns the highest.
func (g *grid) score(tile point, bounds annulus) float64 {
	re, im, count := g.set.Re, g.set.Im, len(g.set.pairs)
	if tile != (point{}) {
		phasor.Turn(g.kernel, g.set.List, tile.u, tile.v)
		re, im = g.set.TurnedRe, g.set.TurnedIm
	}
	phasor.Score(g.kernel, g.scores, g.table, re[:count], im[:count])
	// Points just beyond an edge stay, as they may be the nearest to a peak on it.
	innermost, outermost := max(0, bounds.inner-g.step/math.Sqrt2), bounds.rim+g.step/math.Sqrt2
	corner := tile.plus(g.offset(0))
	var best float32
	for row := range g.side {
		scores := g.scores[row*g.side:][:g.side]
		v := corner.v + float64(row)*g.step
		// These bound u² in this row.
		lowest, highest := innermost*innermost-v*v, outermost*outermost-v*v
		u := corner.u
		for column, score := range scores {
			if u*u > highest || u*u < lowest {
				scores[column] = -math.MaxFloat32
			} else if score > best {
				best = score
			}
			u += g.step
		}
	}
	return float64(best)
}

func (g *grid) collect(tile point, least float64) {
	for row := range g.side {
		scores := g.scores[row*g.side:][:g.side]
		// A point that tops its row's neighbours is rare, and only then are the other rows read.
		for column, score := range scores {
			if float64(score) <= least || (column+1 < len(scores) && scores[column+1] > score) || (column > 0 && scores[column-1] > score) {
				continue
			}
			if g.topsRow(row-1, column, score) && g.topsRow(row+1, column, score) {
				g.keep(peak{tile.plus(g.offset(row*g.side + column)), float64(score)})
			}
		}
	}
}

// topsRow reports whether no point of a row at or beside that column scores more.
func (g *grid) topsRow(row, column int, score float32) bool {
	if row < 0 || row == g.side {
		return true
	}
	for _, other := range g.scores[row*g.side:][max(0, column-1):min(g.side, column+2)] {
		if other > score {
			return false
		}
	}
	return true
}

// keep adds a candidate, in place of the weakest once there is no more room.
func (g *grid) keep(found peak) {
	if len(g.candidates) < cap(g.candidates) {
		g.candidates = append(g.candidates, found)
		return
	}
	weakest := 0
	for i, candidate := range g.candidates {
		if candidate.score < g.candidates[weakest].score {
			weakest = i
		}
	}
	if found.score > g.candidates[weakest].score {
		g.candidates[weakest] = found
	}
}
