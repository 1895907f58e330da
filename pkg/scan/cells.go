package scan

import (
	"iter"
	"math"

	"github.com/ucad-dsp/ucad/pkg/channel"
)

const (
	minCellsPerChannel = 4
	// leakageMarginDB keeps the threshold clear of the bank's side lobes, which add up.
	leakageMarginDB = 6
	// floorMargin allows for noise that is not flat across the band.
	floorMargin = 2
)

// span is a run of cells, with both ends in it. The band is a circle, so
// positions may lie beyond either of its edges.
type span struct{ first, last int }

func (s span) length() int { return s.last - s.first + 1 }

// cell is one bin, or a few when bins are much narrower than a channel.
// Covariances are in units of the elements' noise floors.
type cell struct {
	pairs  []complex128
	powers []float64
	// bins is 0 for a cell that is only the DC spike.
	bins int
	// level is the norm of pairs; scatter, the power of the noise across their direction.
	level, scatter float64
	// coherence is the test statistic of this cell alone.
	coherence float64
	// masked cells may hold nothing but the leakage of a strong signal.
	masked bool
}

// cells is the band in one window.
type cells struct {
	all      []cell
	pairs    [][2]int
	pool     int
	binCount int
	// perChannel is a channel's width in cells, from 4 to 8.
	perChannel float64
	// independent is the number of snapshots in so many bins.
	independent func(bins int) float64
	perElement  []float64
}

func newCells(bank *channel.Bank, bandwidthHz float64, pairs [][2]int) *cells {
	bins := bank.Bins()
	elements := len(bins.Powers) / bins.Count
	c := &cells{
		pairs: pairs, pool: 1, binCount: bins.Count, perChannel: bandwidthHz / bins.StepHz,
		independent: bank.Independent, perElement: make([]float64, elements),
	}
	for c.perChannel >= 2*minCellsPerChannel {
		c.pool, c.perChannel = 2*c.pool, c.perChannel/2
	}
	c.all = make([]cell, bins.Count/c.pool)
	allPairs, allPowers := make([]complex128, len(c.all)*len(pairs)), make([]float64, len(c.all)*elements)
	for i := range c.all {
		c.all[i] = cell{pairs: allPairs[i*len(pairs):][:len(pairs)], powers: allPowers[i*elements:][:elements]}
	}
	return c
}

func (c *cells) index(position int) int { return position & (len(c.all) - 1) }
func (c *cells) at(position int) *cell  { return &c.all[c.index(position)] }

// binsOf yields the position and the index of a span's bins, but for the DC spike's.
func (c *cells) binsOf(s span) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for position := s.first * c.pool; position < (s.last+1)*c.pool; position++ {
			if bin := position & (c.binCount - 1); bin != c.binCount/2 && !yield(position, bin) {
				return
			}
		}
	}
}

// load takes a window, and reports whether it is free of NaN and Inf.
func (c *cells) load(bins *channel.Bins) bool {
	elements := len(c.perElement)
	var strongest float64
	for bin := range bins.Count {
		strongest = max(strongest, sum(bins.Powers[bin*elements:][:elements]))
	}
	if !(strongest < math.Inf(1)) {
		return false
	}
	leakage := strongest * float64(c.pool) * math.Pow(10, -(channel.LeakageDB-leakageMarginDB)/10.0)
	for i := range c.all {
		cell := &c.all[i]
		clear(cell.pairs)
		clear(cell.powers)
		cell.bins = 0
		for _, bin := range c.binsOf(span{i, i}) {
			addTo(cell.pairs, bins.Pairs[bin*len(c.pairs):])
			addTo(cell.powers, bins.Powers[bin*elements:])
			cell.bins++
		}
		cell.masked, cell.coherence = sum(cell.powers) <= leakage, c.coherence(cell)
	}
	c.whiten()
	return true
}

// coherence is the snapshots times the sum of the pairs' squared coherences.
// Noise of any powers makes each term an exponential variable of mean 1.
func (c *cells) coherence(of *cell) float64 {
	if of.bins == 0 {
		return 0
	}
	inverse := c.perElement
	for n, power := range of.powers {
		inverse[n] = 0
		if power > 0 {
			inverse[n] = 1 / power
		}
	}
	var total float64
	for p, pair := range c.pairs {
		total += squared(of.pairs[p]) * inverse[pair[0]] * inverse[pair[1]]
	}
	return total * c.independent(of.bins)
}

// whiten divides out each element's noise floor: its mean power in the cells
// that are no more coherent than noise is on average, or else in all.
func (c *cells) whiten() {
	gains := c.perElement
	for _, limit := range [...]float64{float64(len(c.pairs)), math.Inf(1)} {
		clear(gains)
		var count float64
		for i := range c.all {
			if cell := &c.all[i]; cell.coherence <= limit && cell.bins > 0 {
				addTo(gains, cell.powers)
				count++
			}
		}
		for n, total := range gains {
			if total > 0 {
				gains[n] = math.Sqrt(count / total)
			}
		}
		if sum(gains) > 0 {
			break
		}
	}
	for i := range c.all {
		cell := &c.all[i]
		for n, gain := range gains {
			cell.powers[n] *= gain * gain
		}
		var energy, scatter float64
		for p, pair := range c.pairs {
			cell.pairs[p] = scaled(cell.pairs[p], gains[pair[0]]*gains[pair[1]])
			a, b, coherent := cell.powers[pair[0]], cell.powers[pair[1]], squared(cell.pairs[p])
			// A second signal would pass for noise, were that not capped by the floor.
			incoherent := a*b - coherent
			if capped := floorMargin * (a + b); incoherent > capped {
				incoherent = capped
			}
			energy, scatter = energy+coherent, scatter+incoherent
		}
		cell.level, cell.scatter = math.Sqrt(energy), max(0, scatter)/max(1, c.independent(max(1, cell.bins))-1)
	}
}
