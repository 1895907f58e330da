package background

import (
	"cmp"
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

const (
	// A band has at least regionBlocks blocks, if each is then worth minBlockSnapshots.
	regionBlocks      = 32
	minBlockSnapshots = 12
	minBlocks         = 8
	maxRegions        = 8
	// A block agrees with a floor when it differs by less than agreeRatio times
	// what noise would; a floor needs agreeingFraction of its region's blocks.
	agreeRatio       = 2.2
	agreeingFraction = 0.3
	// A floor counts as correlated from presentSigmas on.
	presentSigmas = 4
	// faintEnergy, in a channel's window, is too little for a wave to be detected by.
	faintEnergy = 3
	// stepRatio between two levels is more than a receiver's passband ripples.
	stepRatio = 2
	// massiveInflation was measured on rings of 24 and 120 elements.
	massiveInflation = 2
)

// block is a run of bins, about a channel wide.
type block struct {
	coherences []complex128
	powers     []float64
	// total is the sum of powers. floor is the background's part of it, for one bin.
	total, floor float64
	// agrees says that it holds nothing but its region's floor.
	agrees bool
}

// region is a run of blocks, over which the background hardly changes.
type region struct {
	blocks []block
	own    Field
	// field is own, a neighbour's, or nil for independent noise.
	field *Field
	// covered says that signals leave no floor to be seen.
	covered bool
}

// Floor is the background across a band, as one window of a Bank shows it. It
// keeps nothing from one window to the next, and allocates nothing once built.
type Floor struct {
	pairs      []covariance.Pair
	meter      *signature.Meter
	classifier *Classifier
	blockBins  int
	// A block is worth blockSnapshots, and a channel channelSnapshots.
	blockSnapshots, channelSnapshots float64
	blocks                           []block
	regions                          []region
	ranked                           []*block
	powers                           []float64
	residuals                        [2][]complex128
}

// NewFloor serves a Bank that keeps those pairs of an array, for channels of that width.
func NewFloor(bank *channel.Bank, bandwidthHz float64, array doa.Config, pairs []covariance.Pair) *Floor {
	bins := bank.Bins()
	elements, channelBins := len(bins.Powers)/bins.Count, bandwidthHz/bins.StepHz
	f := &Floor{
		pairs: pairs, meter: signature.NewMeter(elements, pairs), classifier: NewClassifier(array, elements, pairs),
		blockBins: 1, channelSnapshots: bank.Independent(int(channelBins)), powers: make([]float64, elements),
		residuals: [2][]complex128{make([]complex128, len(pairs)), make([]complex128, len(pairs))},
	}
	for float64(2*f.blockBins) <= channelBins && 2*f.blockBins*regionBlocks <= bins.Count {
		f.blockBins *= 2
	}
	for bank.Independent(f.blockBins) < minBlockSnapshots {
		f.blockBins *= 2
	}
	f.blockSnapshots = bank.Independent(f.blockBins)
	count := bins.Count / f.blockBins
	if count < minBlocks {
		return f
	}
	f.blocks = make([]block, count)
	coherences, powers := make([]complex128, count*len(pairs)), make([]float64, count*elements)
	for i := range f.blocks {
		f.blocks[i] = block{coherences: coherences[i*len(pairs):][:len(pairs)], powers: powers[i*elements:][:elements]}
	}
	perRegion := min(count, max(regionBlocks, count/maxRegions))
	for blocks := range slices.Chunk(f.blocks, perRegion) {
		own := Field{coherences: make([]complex128, len(pairs)), covariances: make([]complex128, len(pairs))}
		f.regions = append(f.regions, region{blocks: blocks, own: own})
	}
	f.ranked = make([]*block, perRegion)
	return f
}

// At returns the background at a bin, and its power there, summed over the
// elements. The Field is nil for independent noise, and valid until the next Measure.
func (f *Floor) At(bin int) (field *Field, totalPower float64) {
	if len(f.blocks) == 0 {
		return nil, 0
	}
	i := bin / f.blockBins
	return f.regions[i/len(f.ranked)].field, f.blocks[i].floor
}

// Seen reports whether the floor around a bin is known, correlated or not.
func (f *Floor) Seen(bin int) bool {
	return len(f.blocks) > 0 && !f.regions[bin/f.blockBins/len(f.ranked)].covered
}

// Measure takes a window, and reports whether any of its floor is correlated.
func (f *Floor) Measure(bins *channel.Bins) (correlated bool) {
	f.load(bins)
	for i := range f.regions {
		r := &f.regions[i]
		f.measureRegion(r)
		correlated = correlated || r.field != nil
	}
	if correlated {
		f.measureInflation()
		f.fillCovered()
		f.fillLevels()
	}
	return correlated
}

func (f *Floor) load(bins *channel.Bins) {
	pairs, elements := len(f.pairs), len(f.powers)
	for i := range f.blocks {
		b, first, last := &f.blocks[i], i*f.blockBins, (i+1)*f.blockBins-1
		if first == bins.Count/2 && first < last {
			first++ // The DC spike's bin.
		}
		copy(b.coherences, bins.Pairs[first*pairs:])
		copy(b.powers, bins.Powers[first*elements:])
		for bin := first + 1; bin <= last; bin++ {
			signature.Add(b.coherences, bins.Pairs[bin*pairs:])
			signature.Add(b.powers, bins.Powers[bin*elements:])
		}
		f.meter.Coherences(b.coherences, b.coherences, b.powers)
		b.total = signature.Total(b.powers)
		b.floor = b.total / float64(last-first+1)
	}
}

// measureRegion looks for the floor among the weaker blocks. Where a filter has
// emptied those, it looks among the stronger ones too.
func (f *Floor) measureRegion(r *region) {
	for i := range r.blocks {
		f.ranked[i] = &r.blocks[i]
	}
	slices.SortFunc(f.ranked, func(a, b *block) int { return cmp.Compare(a.floor, b.floor) })
	quarter := len(f.ranked) / 4
	weak, strong := f.ranked[quarter/2:][:quarter], f.ranked[5*quarter/2:][:quarter]
	r.field, r.covered = nil, true
	f.tryFloor(r, weak)
	if r.field == nil && strong[0].floor > stepRatio*weak[0].floor {
		f.tryFloor(r, strong)
	}
}

// tryFloor takes the mean of some blocks for the floor, if enough others agree with it.
func (f *Floor) tryFloor(r *region, start []*block) {
	field := &r.own
	clear(field.coherences)
	for _, b := range start {
		signature.AddScaled(field.coherences, b.coherences, 1/float64(len(start)))
	}
	agreeing := f.gatherAgreeing(r)
	if agreeing < len(r.blocks) {
		agreeing = f.gatherAgreeing(r)
	}
	if float64(agreeing) < agreeingFraction*float64(len(r.blocks)) {
		return
	}
	pairs := float64(len(f.pairs))
	field.energy, field.snapshots = signature.Energy(field.coherences), float64(agreeing)*f.blockSnapshots
	if field.energy*field.snapshots <= pairs*signature.RareRatio(pairs, presentSigmas) {
		r.covered = false
		return
	}
	clear(f.powers)
	for i := range r.blocks {
		if b := &r.blocks[i]; b.agrees {
			signature.Add(f.powers, b.powers)
		}
	}
	faint := (field.energy-pairs/field.snapshots)*f.channelSnapshots < faintEnergy
	if !faint && !f.classifier.diffuse(field.coherences, f.powers, field.snapshots, 0) {
		return
	}
	r.field, r.covered = field, false
	total := signature.Total(f.powers)
	for p, pair := range f.pairs {
		field.covariances[p] = signature.Scaled(field.coherences[p], math.Sqrt(f.powers[pair.I]*f.powers[pair.J])/total)
	}
}

// gatherAgreeing replaces a region's floor by the mean of the blocks that agree with it, and counts them.
func (f *Floor) gatherAgreeing(r *region) (count int) {
	floor, sum := r.own.coherences, f.residuals[0]
	energy := signature.Energy(floor)
	limit := agreeRatio*(float64(len(floor))-energy)/f.blockSnapshots + 2*driftFraction*energy
	clear(sum)
	for i := range r.blocks {
		b := &r.blocks[i]
		var distance float64
		for p, coherence := range b.coherences[:len(floor)] {
			distance += signature.Squared(coherence - floor[p])
		}
		b.agrees = distance <= limit
		if b.agrees {
			signature.Add(sum, b.coherences)
			count++
		}
	}
	for p, value := range sum {
		floor[p] = signature.Scaled(value, 1/float64(max(1, count)))
	}
	return count
}

// measureInflation finds how far the pairs err together. The residuals of two
// blocks are independent, so the fewer directions they have, the larger their product.
func (f *Floor) measureInflation() {
	var total, products float64
	for i := range f.regions {
		r := &f.regions[i]
		if r.field == nil {
			continue
		}
		now, before, energyBefore := f.residuals[0], f.residuals[1], 0.0
		for j := range r.blocks {
			if !r.blocks[j].agrees {
				continue
			}
			copy(now, r.blocks[j].coherences)
			signature.AddScaled(now, r.field.coherences, -1)
			energy := signature.Energy(now)
			if energy*energyBefore > 0 {
				product := signature.Dot(now, before)
				total += product * product / (energy * energyBefore)
				products++
			}
			now, before, energyBefore = before, now, energy
		}
	}
	// In d real dimensions the mean squared cosine is 1/d. Few products may understate it.
	products = max(1, products)
	inflation := 2 * float64(len(f.pairs)) * total / products * (1 + 1.5/math.Sqrt(products))
	inflation = max(1, inflation)
	forBearings := inflation
	if elements := len(f.powers); len(f.pairs) < elements*(elements-1)/2 {
		// A massive ring's few pairs show only part of how alike its elements' noise is.
		forBearings *= min(massiveInflation, inflation)
	}
	for i := range f.regions {
		f.regions[i].own.inflation, f.regions[i].own.bearingInflation = inflation, forBearings
	}
}

// fillCovered gives a region that signals cover the floor of the nearest one that they do not.
func (f *Floor) fillCovered() {
	for i := range f.regions {
		r := &f.regions[i]
		if !r.covered {
			continue
		}
		for j := range r.blocks {
			r.blocks[j].agrees = false
		}
		nearest := len(f.regions)
		for j := range f.regions {
			if distance := max(i-j, j-i); !f.regions[j].covered && distance < nearest {
				nearest, r.field = distance, f.regions[j].field
			}
		}
	}
}

// fillLevels carries the background's power across the blocks that signals hold.
func (f *Floor) fillLevels() {
	before := -1
	for next := 0; next <= len(f.blocks); next++ {
		if next < len(f.blocks) && (!f.blocks[next].agrees || f.regions[next/len(f.ranked)].field == nil) {
			continue
		}
		var level, sides float64
		for _, side := range [...]int{before, next} {
			if side >= 0 && side < len(f.blocks) {
				level += f.blocks[side].floor
				sides++
			}
		}
		for i := before + 1; i < next; i++ {
			f.blocks[i].floor = min(f.blocks[i].floor, level/sides)
		}
		before = next
	}
}
