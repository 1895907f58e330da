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
	response  *iq.Response
	overdrive float64
	levels    []float64
	peak      []complex128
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

// Load finds the parents in a window: its strongest signals that are no products
// themselves. overdrive is as an Inspector gives it.
func (p *Products) Load(bins *channel.Bins, overdrive float64, fitter *Fitter) {
	pairs := len(p.pairs)
	p.parents, p.response, p.overdrive = p.parents[:0], bins.Response, overdrive
	for bin := range p.levels {
		p.levels[bin] = math.Sqrt(signature.Energy(bins.Pairs[bin*pairs:][:pairs]))
	}
	for peaks := 0; peaks < maxPeaks && len(p.parents) < maxParents; peaks++ {
		band, found := p.takePeak(bins)
		if !found {
			return
		}
		if fitter.explains(p, band, p.peak, 0) {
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

// overlap allows for aliasing, which makes the band a circle.
func (p *Products) overlap(a, b Band) bool {
	apart := a.Centre - b.Centre
	return math.Abs(apart-p.count*math.Round(apart/p.count)) <= a.HalfWidth+b.HalfWidth
}
