package artefact

import (
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// maxParents signals mix, found among the maxPeaks strongest.
	maxParents = 6
	maxPeaks   = 24
	// A parent holds the bins beside its peak down to edgeFraction of it.
	edgeFraction = 0.01
	// The strongest parent takes part up to maxHarmonic times, and two others up to maxOtherOrder together.
	maxHarmonic   = 63
	maxOtherOrder = 4
	// levelMargin is how far a product may exceed its power under hard limiting.
	levelMargin = 4
	// Up to maxTerms products must explain all but unexplainedFraction of a signal, beyond noise.
	maxTerms            = 4
	maxCandidates       = 48
	unexplainedFraction = 0.1
	noiseMargin         = 2.5
	minExplained        = 0.5
)

// Band is a stretch of a Bank's bins, counted from the centre frequency.
type Band struct{ Centre, HalfWidth float64 }

// parent is a signal that is strong enough to mix.
type parent struct {
	Band
	// level is the norm of its covariances, and phases are theirs.
	level  float64
	phases []float64
}

// product has each of three parents that many times; conjugated, if negative.
type product struct {
	parents [3]*parent
	orders  [3]int
	// limit is the most that its level can be.
	limit float64
}

// Products predicts what clipping makes of the strongest signals in a band.
//
// Limiting I and Q apart gives a product at Σ kᵢ·fᵢ wherever Σ kᵢ is 1 modulo 4.
// Its phases at the elements are the same sum of its parents' phases.
type Products struct {
	pairs   []covariance.Pair
	count   float64
	sign    float64
	parents []parent
	// response is what the window was corrected for, after the converters had clipped.
	response *iq.Response
	levels   []float64
	peak     []complex128
}

// NewProducts serves the windows of a Bank that keeps those pairs.
func NewProducts(bank *channel.Bank, pairs []covariance.Pair, conjugate bool) *Products {
	p := &Products{
		pairs: pairs, count: float64(bank.Bins().Count), sign: 1, parents: make([]parent, maxParents),
		levels: make([]float64, bank.Bins().Count), peak: make([]complex128, len(pairs)),
	}
	if conjugate {
		p.sign = -1
	}
	for i := range p.parents {
		p.parents[i].phases = make([]float64, len(pairs))
	}
	p.parents = p.parents[:0]
	return p
}

// Load finds the parents in a window: its strongest signals that are no products themselves.
func (p *Products) Load(bins *channel.Bins, fitter *Fitter) {
	pairs := len(p.pairs)
	p.parents, p.response = p.parents[:0], bins.Response
	for bin := range p.levels {
		p.levels[bin] = math.Sqrt(signature.Energy(bins.Pairs[bin*pairs:][:pairs]))
	}
	for peaks := 0; peaks < maxPeaks && len(p.parents) < maxParents; peaks++ {
		band, found := p.takePeak(bins)
		if !found {
			return
		}
		if fitter.Explains(p, band, p.peak, 0) {
			continue
		}
		p.parents = p.parents[:len(p.parents)+1]
		next := &p.parents[len(p.parents)-1]
		next.Band, next.level = band, math.Sqrt(signature.Energy(p.peak))
		for k, pair := range p.pairs {
			next.phases[k] = cmplx.Phase(p.peak[k]) - p.correctionPhase(pair, band.Centre)
		}
	}
}

// takePeak sums the strongest signal that is left into peak, and clears its levels.
func (p *Products) takePeak(bins *channel.Bins) (band Band, found bool) {
	top := 0
	for bin, level := range p.levels {
		if level > p.levels[top] {
			top = bin
		}
	}
	edge := edgeFraction * p.levels[top]
	if !(edge > 0) {
		return band, false
	}
	pairs := len(p.pairs)
	atTop := bins.Pairs[top*pairs:][:pairs]
	belongs := func(bin int) bool {
		const alike = 0.9
		return bin >= 0 && bin < len(p.levels) && p.levels[bin] > edge &&
			signature.Dot(atTop, bins.Pairs[bin*pairs:]) > alike*p.levels[top]*p.levels[bin]
	}
	first, last := top, top
	for belongs(first - 1) {
		first--
	}
	for belongs(last + 1) {
		last++
	}
	clear(p.peak)
	var moment, total float64
	for bin := first; bin <= last; bin++ {
		signature.Add(p.peak, bins.Pairs[bin*pairs:])
		moment += p.levels[bin] * float64(bin)
		total += p.levels[bin]
		p.levels[bin] = 0
	}
	centre := moment / total
	return Band{Centre: centre - p.count/2, HalfWidth: max(centre-float64(first), float64(last)-centre, 0.5)}, true
}

// correctionPhase is what the receiver's correction added to a pair's phase.
func (p *Products) correctionPhase(pair covariance.Pair, centre float64) float64 {
	if p.response == nil {
		return 0
	}
	cycles := p.sign * centre / p.count
	return cmplx.Phase(p.response.Correction(pair.I, cycles) * cmplx.Conj(p.response.Correction(pair.J, cycles)))
}

// Fitter fits signals with Products. It serves one goroutine, and allocates nothing once built.
type Fitter struct {
	candidates []product
	// signatures has a unit vector for each candidate.
	signatures []complex128
	residual   []complex128
}

// NewFitter serves windows of that many pairs.
func NewFitter(pairs int) *Fitter {
	return &Fitter{
		candidates: make([]product, 0, maxCandidates),
		signatures: make([]complex128, maxCandidates*pairs), residual: make([]complex128, pairs),
	}
}

// Explains reports whether products make up the covariances in a band, but for noise of that energy.
func (f *Fitter) Explains(p *Products, band Band, covariances []complex128, noiseEnergy float64) bool {
	energy := signature.Energy(covariances)
	f.list(p, band, math.Sqrt(energy))
	pairs := len(covariances)
	for i, candidate := range f.candidates {
		for k, pair := range p.pairs {
			phase := p.correctionPhase(pair, band.Centre)
			for j, parent := range candidate.parents {
				phase += float64(candidate.orders[j]) * parent.phases[k]
			}
			f.signatures[i*pairs+k] = cmplx.Rect(1/math.Sqrt(float64(pairs)), phase)
		}
	}
	allowed := min(noiseMargin*noiseEnergy+unexplainedFraction*energy, (1-minExplained)*energy)
	copy(f.residual, covariances)
	for range maxTerms {
		best, most := 0, 0.0
		for i, candidate := range f.candidates {
			if along := min(candidate.limit, signature.Dot(f.residual, f.signatures[i*pairs:])); along > most {
				best, most = i, along
			}
		}
		signature.AddScaled(f.residual, f.signatures[best*pairs:], -most)
		if signature.Energy(f.residual) <= allowed {
			return true
		}
		if most == 0 {
			break
		}
		f.candidates[best].limit -= most
	}
	return false
}

// list finds the strongest products that fall in a band, and could be a good part of that level.
func (f *Fitter) list(p *Products, band Band, level float64) {
	f.candidates = f.candidates[:0]
	// A product is weaker than each of its parents, and a parent is not its own product.
	parents := p.parents
	for len(parents) > 0 && parents[len(parents)-1].level < level {
		parents = parents[:len(parents)-1]
	}
	if len(parents) == 0 {
		return
	}
	first := &parents[0]
	f.listHarmonics(p, product{parents: [3]*parent{first, first, first}}, band, level)
	for i := 1; i < len(parents); i++ {
		for order := -maxOtherOrder; order <= maxOtherOrder; order++ {
			if order == 0 || p.overlap(parents[i].Band, band) {
				continue
			}
			f.listHarmonics(p, product{parents: [3]*parent{first, &parents[i], first}, orders: [3]int{0, order}}, band, level)
			left := maxOtherOrder - abs(order)
			for j := i + 1; j < len(parents); j++ {
				for third := -left; third <= left; third++ {
					if third != 0 && !p.overlap(parents[j].Band, band) {
						f.listHarmonics(p, product{parents: [3]*parent{first, &parents[i], &parents[j]}, orders: [3]int{0, order, third}}, band, level)
					}
				}
			}
		}
	}
}

// listHarmonics completes a product with each order of the strongest parent that limiting allows.
func (f *Fitter) listHarmonics(p *Products, c product, band Band, level float64) {
	first := c.parents[0]
	var rest Band
	limit := levelMargin * first.level
	for j := 1; j < len(c.parents); j++ {
		rest.Centre += float64(c.orders[j]) * c.parents[j].Centre
		rest.HalfWidth += float64(abs(c.orders[j])) * c.parents[j].HalfWidth
		limit *= math.Pow(c.parents[j].level/first.level, float64(abs(c.orders[j])))
	}
	alone := c.orders[1] == 0
	if limit < level/maxTerms {
		return
	}
	for order := -maxHarmonic; order <= maxHarmonic; order++ {
		if (order+c.orders[1]+c.orders[2])&3 != 1 {
			continue
		}
		times := float64(max(1, abs(order)))
		c.orders[0], c.limit = order, limit/(times*times)
		at := Band{rest.Centre + float64(order)*first.Centre, rest.HalfWidth + (times+2)*first.HalfWidth}
		if alone && order == 1 {
			// Only the regrowth beside the parent is a product.
			const regrowth = 0.01
			c.limit = regrowth * first.level
		}
		if c.limit >= level/maxTerms && p.overlap(at, band) {
			f.keep(c)
		}
	}
}

// keep adds a candidate, in place of the weakest if there is no room.
func (f *Fitter) keep(c product) {
	if len(f.candidates) < cap(f.candidates) {
		f.candidates = append(f.candidates, c)
		return
	}
	weakest := &f.candidates[0]
	for i := range f.candidates {
		if f.candidates[i].limit < weakest.limit {
			weakest = &f.candidates[i]
		}
	}
	if c.limit > weakest.limit {
		*weakest = c
	}
}

// overlap allows for aliasing, which makes the band a circle.
func (p *Products) overlap(a, b Band) bool {
	apart := a.Centre - b.Centre
	return math.Abs(apart-p.count*math.Round(apart/p.count)) <= a.HalfWidth+b.HalfWidth
}

func abs(n int) int { return max(n, -n) }
