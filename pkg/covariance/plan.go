package covariance

import (
	"cmp"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/covariance/internal/kernel"
)

// product is x[column]·conj(x[column+lag]) within a row. Lag 0 is a power.
type product struct{ column, lag int }

// plan covers the wanted products of a row with tiles. One tile makes the
// products of one lag at neighbouring columns, whether they are wanted or not.
type plan struct {
	vector                  *kernel.Vector
	sampleBytes, rowSamples int

	pairTiles, fanTiles, totalTiles []kernel.Tile
	// slots says where each product's sum is, by lag and then column, or has noSlot.
	// Imaginary parts are one run further.
	slots [][]int32
	// totalSlots says the same for each column's total.
	totalSlots []int32
	sumCount   int
	// reach is the number of samples from the start of a row that tiles read.
	reach int
}

// bestPlan puts as many frames in a row as need the least work for each frame.
// Small arrays fill a vector only with several.
func bestPlan(vector *kernel.Vector, config Config, pairs []Pair) (best *plan) {
	for frames := 1; frames == 1 || frames*config.Channels <= 3*vector.Lanes; frames++ {
		p := newPlan(vector, config, pairs, frames)
		// Longer rows leave more frames over, and more sums to gather: ask for a clear gain.
		if best == nil || 8*p.sumCount*best.rowSamples < 7*best.sumCount*p.rowSamples {
			best = p
		}
	}
	return best
}

func newPlan(vector *kernel.Vector, config Config, pairs []Pair, frames int) *plan {
	p := &plan{
		vector: vector, sampleBytes: config.Format.SampleBytes(), rowSamples: frames * config.Channels,
		slots: make([][]int32, frames*config.Channels),
	}
	wanted := make([]product, 0, frames*len(pairs))
	for frame := range frames {
		for _, pair := range pairs {
			wanted = append(wanted, productOf(pair, frame*config.Channels))
		}
	}
	slices.SortFunc(wanted, func(a, b product) int { return cmp.Or(a.column-b.column, a.lag-b.lag) })
	for k, first := range wanted {
		if !p.covers(first) {
			p.cover(first.column, wanted[k:])
		}
	}
	for column := range p.rowSamples {
		if !p.covers(product{column, 0}) {
			p.addPair(column, max(0, min(vector.Lanes, p.rowSamples-column-vector.Lanes)))
		}
	}
	for config.RemoveDC && len(p.totalSlots) < p.rowSamples {
		column := max(0, min(len(p.totalSlots), p.rowSamples-vector.Lanes))
		p.totalTiles = append(p.totalTiles, p.newTile(column))
		for lane := len(p.totalSlots) - column; lane < vector.Lanes; lane++ {
			p.totalSlots = append(p.totalSlots, int32(p.sumCount+lane))
		}
		p.sumCount += 2 * vector.Lanes
	}
	return p
}

// productOf is the pair's product, or its conjugate, in the frame that starts at a column.
func productOf(pair Pair, column int) product {
	return product{column + min(pair.I, pair.J), max(pair.I, pair.J) - min(pair.I, pair.J)}
}

const noSlot = -1

func (p *plan) slot(of product) int32 {
	if p.slots[of.lag] == nil {
		return noSlot
	}
	return p.slots[of.lag][of.column]
}

func (p *plan) covers(wanted product) bool { return p.slot(wanted) != noSlot }

// cover adds tiles for every lag that is still wanted in the run at a column.
func (p *plan) cover(column int, wanted []product) {
	var lags []int
	for _, next := range wanted {
		if next.column >= column+p.vector.Lanes {
			break
		}
		if !p.covers(next) {
			lags = append(lags, next.lag)
		}
	}
	slices.Sort(lags)
	for group := range slices.Chunk(slices.Compact(lags), kernel.FanPartners) {
		if p.vector.Fan != nil && len(group) > kernel.FanPartners/2 {
			p.addFan(column, group)
			continue
		}
		for _, lag := range group {
			p.addPair(column, lag)
		}
	}
}

func (p *plan) addPair(column, lag int) {
	// Stay inside the row if possible, so that the input's last row needs nothing after it.
	column = max(0, min(column, p.rowSamples-lag-p.vector.Lanes))
	p.pairTiles = append(p.pairTiles, p.newTile(column, lag))
	p.addQuantities(product{column, 0}, 1)
	p.addQuantities(product{column, lag}, 2)
	p.addQuantities(product{column + lag, 0}, 1)
}

func (p *plan) addFan(column int, lags []int) {
	p.fanTiles = append(p.fanTiles, p.newTile(column, lags...))
	p.addQuantities(product{column, 0}, 1)
	for _, lag := range lags {
		p.addQuantities(product{column, lag}, 2)
	}
	p.sumCount += 2 * (kernel.FanPartners - len(lags)) * p.vector.Lanes
}

func (p *plan) newTile(column int, lags ...int) kernel.Tile {
	p.reach = max(p.reach, column+p.vector.Lanes)
	var partners []int
	for _, lag := range lags {
		p.reach = max(p.reach, column+lag+p.vector.Lanes)
		partners = append(partners, lag*p.sampleBytes)
	}
	return kernel.NewTile(p.sumCount*sumBytes, column*p.sampleBytes, partners...)
}

// addQuantities gives the next sums to a run of products.
func (p *plan) addQuantities(first product, count int) {
	if p.slots[first.lag] == nil {
		p.slots[first.lag] = slices.Repeat([]int32{noSlot}, p.rowSamples)
	}
	for lane := range min(p.vector.Lanes, p.rowSamples-first.column) {
		p.slots[first.lag][first.column+lane] = int32(p.sumCount + lane)
	}
	p.sumCount += count * p.vector.Lanes
}
