package scan

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/background"
	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/covariance"
)

const (
	minCellsPerChannel = 4
	// floorMargin allows for noise that is not flat across the band.
	floorMargin = 2
	// mixedFraction of a cell's energy is lost to a second signal about 17 dB down.
	mixedFraction = 0.03
)

// span is a run of cells, with both ends in it. The band is a circle, so
// positions may lie beyond either of its edges.
type span struct{ first, last int }

func (s span) length() int { return s.last - s.first + 1 }

// cell is one bin, or a few when bins are much narrower than a channel. The
// background is taken out of it, and each element's noise is scaled to 1.
type cell struct {
	profile
	powers []float64
	// snapshots is what the cell is worth; 0 for one that is only the DC spike.
	snapshots float64
	// level is the norm of pairs.
	level float64
}

// cells is the band in one window. Most of a band is empty, so a cell is
// worked out only when it is asked for.
type cells struct {
	pairs    []covariance.Pair
	elements int
	bank     *channel.Bank
	floor    *background.Floor
	// cellBins is the number of bins in a cell; perChannel is a channel's width in cells, from 4 to 8.
	cellBins   int
	perChannel float64

	bins *channel.Bins
	// correlated says that floor has found a background somewhere.
	correlated bool
	// gains scale each element's amplitude.
	gains  []float64
	all    []cell
	loaded []bool
}

func newCells(bank *channel.Bank, config Config, pairs []covariance.Pair) *cells {
	bins, elements := bank.Bins(), config.Channels
	c := &cells{
		pairs: pairs, elements: elements, bank: bank, floor: background.NewFloor(bank, config.BandwidthHz, config.Estimator, pairs),
		cellBins: 1, perChannel: config.BandwidthHz / bins.StepHz, gains: make([]float64, elements),
	}
	for c.perChannel >= 2*minCellsPerChannel {
		c.cellBins *= 2
		c.perChannel /= 2
	}
	count := bins.Count / c.cellBins
	c.all, c.loaded = make([]cell, count), make([]bool, count)
	allPairs, allPowers := make([]complex128, count*len(pairs)), make([]float64, count*elements)
	for i := range c.all {
		c.all[i].pairs, c.all[i].powers = allPairs[i*len(pairs):][:len(pairs)], allPowers[i*elements:][:elements]
	}
	return c
}

// begin takes the next window.
func (c *cells) begin(bins *channel.Bins) {
	c.bins, c.correlated = bins, c.floor.Measure(bins)
	clear(c.loaded)
}

func (c *cells) index(position int) int { return position & (len(c.all) - 1) }

// apart is the shorter way from one position to another, round the band.
func (c *cells) apart(from, to int) int { return c.index(to-from+len(c.all)/2) - len(c.all)/2 }

func (c *cells) at(position int) *cell {
	i := c.index(position)
	if !c.loaded[i] {
		c.load(i)
	}
	return &c.all[i]
}

// sumBins adds up a span's bins as the bank gave them, but for the DC spike's, and counts them.
func (c *cells) sumBins(pairs []complex128, powers []float64, s span) (count int) {
	clear(pairs)
	clear(powers)
	for position := s.first * c.cellBins; position < (s.last+1)*c.cellBins; position++ {
		if bin := position & (c.bins.Count - 1); bin != c.bins.Count/2 {
			signature.Add(pairs, c.bins.Pairs[bin*len(pairs):])
			signature.Add(powers, c.bins.Powers[bin*len(powers):])
			count++
		}
	}
	return count
}

// sumSignal is sumBins without the background. It also returns how many snapshots the sums are worth.
func (c *cells) sumSignal(pairs []complex128, powers []float64, s span) (count int, snapshots float64) {
	count = c.sumBins(pairs, powers, s)
	if count == 0 {
		return 0, 0
	}
	snapshots = c.bank.Independent(count)
	var subtracted *background.Field
	for position := s.first * c.cellBins; c.correlated && position < (s.last+1)*c.cellBins; position++ {
		bin := position & (c.bins.Count - 1)
		field, power := c.floor.At(bin)
		if field != nil && bin != c.bins.Count/2 {
			field.Subtract(pairs, power)
			subtracted = field
		}
	}
	if subtracted != nil {
		snapshots = subtracted.Snapshots(snapshots)
	}
	return count, snapshots
}

func (c *cells) load(i int) {
	cell := &c.all[i]
	c.loaded[i] = true
	_, cell.snapshots = c.sumSignal(cell.pairs, cell.powers, span{i, i})
	for n, gain := range c.gains {
		cell.powers[n] *= gain * gain
	}
	var energy, scatter, mixing float64
	for p, pair := range c.pairs {
		cell.pairs[p] = signature.Scaled(cell.pairs[p], c.gains[pair.I]*c.gains[pair.J])
		a, b, coherent := cell.powers[pair.I], cell.powers[pair.J], signature.Squared(cell.pairs[p])
		// A second signal would pass for noise, were that not capped by the floor.
		incoherent, most := a*b-coherent, floorMargin*(a+b)
		if incoherent > most {
			mixing += incoherent - most
			incoherent = most
		}
		energy += coherent
		scatter += incoherent
	}
	weight := 1 / max(1, cell.snapshots-1)
	cell.level, cell.scatter, cell.mixing = math.Sqrt(energy), max(0, scatter)*weight, mixing*weight
}

// mixed reports a cell that clearly holds more than one signal.
func (c *cell) mixed() bool { return c.mixing*c.snapshots > mixedFraction*c.level*c.level }

// sum sets a profile to that of a span.
func (c *cells) sum(into *profile, s span) {
	into.reset()
	for position := s.first; position <= s.last; position++ {
		cell := c.at(position)
		signature.Add(into.pairs, cell.pairs)
		into.scatter += cell.scatter
		into.mixing += cell.mixing
	}
}
