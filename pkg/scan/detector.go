package scan

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/channel"
)

const (
	// leakageMarginDB keeps the threshold clear of the bank's side lobes, which add up.
	leakageMarginDB = 6
	// spanWidths are tested at each position: one cell, two, and a channel.
	spanWidths = 3
	// Two cells together score no more than they do apart, so they are tested from a sum of pairScreen.
	pairScreen = 0.85
	// Channels are tested at even positions, and also beside one that scores channelScreen.
	channelScreen = 0.6
	// A span is flat from flatEnough on, and a cell below slopeRatio of the next lies on a slope.
	flatEnough = 0.9
	slopeRatio = 0.7
	// noiseCells are enough to measure each element's noise on.
	noiseCells = 64
)

// seed is a span that is too coherent for noise.
type seed struct {
	span
	rank float64
}

// detector finds the seeds from which signals are grown. A span's score is its
// coherence over the threshold, so that above 1 is a seed.
type detector struct {
	*cells
	meter *signature.Meter
	// threshold is for the coherences' energy times the snapshots, and sigmas is as rare.
	threshold, sigmas float64
	// independent is the number of snapshots in so many bins, up to a channel's.
	independent []float64

	seeds []seed
	// scores and totals, the power of all elements, are by cell.
	scores, totals []float64
	// leakage is the total that a strong signal elsewhere may put into a cell.
	leakage float64
	// sawBackground says that a span was coherent, but only as the background is.
	sawBackground bool

	sumPairs, coherences []complex128
	sumPowers            []float64
}

func newDetector(c *cells, falseAlarm float64) *detector {
	count, pairs := len(c.all), len(c.pairs)
	// Every signal starts from a seed, so the seeds share the false alarms.
	perTest := falseAlarm / float64(spanWidths*count)
	d := &detector{
		cells: c, meter: signature.NewMeter(c.elements, c.pairs),
		threshold: mathext.GammaIncRegCompInv(float64(pairs), perTest), sigmas: signature.Sigmas(perTest),
		independent: make([]float64, 2*minCellsPerChannel*c.cellBins+1),
		seeds:       make([]seed, 0, spanWidths*count), scores: make([]float64, count), totals: make([]float64, count),
		sumPairs: make([]complex128, pairs), coherences: make([]complex128, pairs), sumPowers: make([]float64, c.elements),
	}
	for bins := 1; bins < len(d.independent); bins++ {
		d.independent[bins] = c.bank.Independent(bins)
	}
	return d
}

// channelCells is the widest span that is tested.
func (d *detector) channelCells() int { return min(len(d.all), int(d.perChannel)) }

// leastFraction is the signal's part of the power at which a channel's mean score is 1.
func (d *detector) leastFraction() float64 {
	pairs := float64(len(d.pairs))
	return math.Sqrt((d.threshold - pairs) / (pairs * d.independent[d.channelCells()*d.cellBins]))
}

// masked reports a cell that may hold nothing but the leakage of a strong signal.
func (d *detector) masked(position int) bool { return d.total(position) <= d.leakage }

// detect lists a window's seeds: single cells, strongest first, then the wider
// spans that find weaker signals, surest first. NaN or Inf leaves none.
func (d *detector) detect(bins *channel.Bins) []seed {
	d.begin(bins)
	d.seeds, d.sawBackground = d.seeds[:0], false
	if !d.scoreCells() {
		return nil
	}
	for i, score := range d.scores {
		if score > 1 && !d.masked(i) && score*d.flatness(span{i, i}) > 1 {
			d.seeds = append(d.seeds, seed{span: span{i, i}})
		} else if score+d.scores[d.index(i+1)] > pairScreen {
			d.test(span{i, i + 1})
		}
	}
	width, before := d.channelCells(), 0.0
	for i := 0; i <= len(d.all); i += 2 {
		score := d.test(span{i, i + width - 1})
		if i > 0 && max(before, score) > channelScreen {
			d.test(span{i - 1, i + width - 2})
		}
		before = score
	}
	if len(d.seeds) > 0 {
		d.measureNoise()
	}
	for i := range d.seeds {
		if s := &d.seeds[i]; s.length() == 1 {
			s.rank = d.at(s.first).level
		}
	}
	slices.SortFunc(d.seeds, func(a, b seed) int { return cmp.Compare(b.rank, a.rank) })
	return d.seeds
}

// scoreCells reports whether the window is free of NaN and Inf.
func (d *detector) scoreCells() bool {
	var strongest float64
	for i := range d.scores {
		pairs, powers, count := d.sumPairs, d.sumPowers, 1
		if d.cellBins == 1 && i != d.bins.Count/2 {
			pairs, powers = d.bins.Pairs[i*len(pairs):][:len(pairs)], d.bins.Powers[i*len(powers):][:len(powers)]
		} else {
			count = d.sumBins(pairs, powers, span{i, i})
		}
		d.scores[i], d.totals[i] = d.score(pairs, powers, count, i), signature.Total(powers)
		if !(d.totals[i] <= strongest) {
			strongest = max(strongest, d.totals[i])
		}
	}
	spike := signature.Total(d.bins.Powers[d.bins.Count/2*d.elements:][:d.elements])
	d.leakage = max(strongest, spike) * float64(d.cellBins) * signature.Ratio(leakageMarginDB-channel.LeakageDB)
	return d.leakage < math.Inf(1)
}

// score takes the sums of that many bins, from the cell at a position on.
func (d *detector) score(pairs []complex128, powers []float64, bins, position int) float64 {
	snapshots := d.independent[bins]
	score := d.meter.Energy(pairs, powers) * snapshots / d.threshold
	if !d.correlated || score < pairScreen/2 {
		return score
	}
	field, _ := d.floor.At(d.index(position) * d.cellBins)
	if field == nil {
		return score
	}
	d.meter.Coherences(d.coherences, pairs, powers)
	excess := field.Excess(d.coherences) / field.Threshold(snapshots, d.sigmas)
	d.sawBackground = d.sawBackground || (score > 1 && excess <= 1)
	return min(score, excess)
}

// test scores a span, and lists it if it is a seed. One in which a cell is
// masked, or a seed by itself, is passed over, and its neighbours are worth a test.
func (d *detector) test(s span) (score float64) {
	for position := s.first; position <= s.last; position++ {
		i := d.index(position)
		if d.scores[i] > 1 || (d.masked(i) && d.totals[i] > 0) {
			return 1
		}
	}
	count := d.sumBins(d.sumPairs, d.sumPowers, s)
	score = d.score(d.sumPairs, d.sumPowers, count, s.first)
	if score > 1 && s.first < len(d.all) && score*d.flatness(s) > 1 {
		d.seeds = append(d.seeds, seed{s, -1 / score})
	}
	return score
}

// flatness is the part of its snapshots that a span is worth. On the edge of a
// filter the noise fills only some of it, and that may be a sliver of one cell.
func (d *detector) flatness(s span) float64 {
	var sum, squares float64
	top := s.first
	for position := s.first; position <= s.last; position++ {
		total := d.total(position)
		sum += total
		squares += total * total
		if total > d.total(top) {
			top = position
		}
	}
	filled, own := sum*sum/squares/float64(s.length()), d.total(top)
	if filled > flatEnough || d.holdsSpike(s) {
		filled = 1
	}
	for _, step := range [...]int{1, -1} {
		for d.total(top) < slopeRatio*d.total(top+step) {
			top += step
		}
	}
	// The skirt of a signal is no filter's edge.
	if d.scores[d.index(top)] > 1 {
		return filled
	}
	return filled * own / d.total(top)
}

func (d *detector) total(position int) float64 { return d.totals[d.index(position)] }

// holdsSpike reports a span that the DC spike's bin leaves a hole in.
func (d *detector) holdsSpike(s span) bool { return d.index(len(d.all)/2-s.first) < s.length() }

// measureNoise sets the gains by each element's mean power in cells that are
// no more coherent than noise is on average, or else in any.
func (d *detector) measureNoise() {
	sparse := max(1, len(d.all)/(2*noiseCells))
	typical := float64(len(d.pairs)) / d.threshold
	if !d.averageNoise(sparse, typical, noiseCells/8) && !d.averageNoise(1, typical, 1) {
		d.averageNoise(1, math.Inf(1), 1)
	}
}

// averageNoise takes every step-th cell up to a score, and reports whether there were enough.
func (d *detector) averageNoise(step int, maxScore float64, enough int) bool {
	clear(d.gains)
	count := 0
	for i := 0; i < len(d.all); i += step {
		if d.scores[i] <= maxScore && d.totals[i] > 0 {
			d.sumBins(nil, d.sumPowers, span{i, i})
			signature.Add(d.gains, d.sumPowers)
			count++
		}
	}
	for n, total := range d.gains {
		if total > 0 {
			d.gains[n] = math.Sqrt(float64(count) / total)
		}
	}
	return count >= enough
}
