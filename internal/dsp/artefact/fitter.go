package artefact

import (
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

const (
	// The strongest parent takes part up to maxHarmonic times, one other up to
	// maxSecondOrder times, and two others up to maxOtherOrder together.
	maxHarmonic    = 63
	maxSecondOrder = 9
	maxOtherOrder  = 4
	// levelMargin is how far a product may exceed its power under hard limiting.
	levelMargin = 4
	// Up to maxTerms products must explain all but unexplainedFraction of a signal, beyond noise.
	maxTerms            = 4
	maxCandidates       = 48
	unexplainedFraction = 0.1
	noiseMargin         = 2.5
	minExplained        = 0.5
	// One product alone may leave maxAcross of the energy across its phases.
	maxAcross = 0.12
	// Where products fall, a signal needs minFit, and its magnitudes may vary by maxRipple.
	minFit    = 0.75
	maxRipple = 0.2
	// Below dynamicRange, 43 dB under the strongest signal, products are too many to tell from one.
	dynamicRange = 5e-5
)

// product has each of three parents that many times; conjugated, if negative.
type product struct {
	parents [3]*parent
	orders  [3]int
	// limit is the most that its level can be, and used what a fit has taken of that.
	limit, used float64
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

// IsProduct reports whether clipping made the covariances in a band, but for noise
// of that energy. Where products fall beside a real signal, it drops found's Others.
func (f *Fitter) IsProduct(p *Products, band Band, covariances []complex128, noiseEnergy float64, found *doa.Result) bool {
	if f.explains(p, band, covariances, noiseEnergy) {
		return true
	}
	if len(f.candidates) == 0 {
		return false
	}
	signature.DropOthersBelow(found, math.Inf(1))
	// Products that overlap, on elements that clip unequally, fit no pattern; nor do they fit one plane wave.
	energy := signature.Energy(covariances)
	if math.Sqrt(energy) < dynamicRange*p.parents[0].level {
		return true
	}
	var magnitudes, expected float64
	for _, candidate := range f.candidates {
		expected += candidate.limit / levelMargin
	}
	for _, covariance := range covariances {
		magnitudes += cmplx.Abs(covariance)
	}
	uneven := energy-magnitudes*magnitudes/float64(len(covariances)) > maxRipple*energy+noiseEnergy
	if expected < math.Sqrt(energy) {
		return false
	}
	return uneven || found.Fit < minFit || !found.Status.HasDirection()
}

func (f *Fitter) explains(p *Products, band Band, covariances []complex128, noiseEnergy float64) bool {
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
	return f.oneExplains(covariances, math.Sqrt(energy), allowed) || f.severalExplain(covariances, allowed)
}

// oneExplains compares phases alone, and those modulo half a turn: how deeply an
// element clips sets the size of a product there, and its sign.
func (f *Fitter) oneExplains(covariances []complex128, level, allowed float64) bool {
	pairs := len(covariances)
	for i, candidate := range f.candidates {
		var across float64
		for k, phasor := range f.signatures[i*pairs:][:pairs] {
			part := imag(covariances[k] * cmplx.Conj(phasor))
			across += part * part
		}
		// Half of the energy is across any phases.
		if candidate.limit >= level && across*float64(pairs) <= min(allowed/2, maxAcross*level*level) {
			return true
		}
	}
	return false
}

// severalExplain takes out the best product again and again, as they are on elements that clip alike.
func (f *Fitter) severalExplain(covariances []complex128, allowed float64) bool {
	pairs := len(covariances)
	copy(f.residual, covariances)
	for range maxTerms {
		best, most := 0, 0.0
		for i, candidate := range f.candidates {
			if along := min(candidate.limit-candidate.used, signature.Dot(f.residual, f.signatures[i*pairs:])); along > most {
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
		f.candidates[best].used += most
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
		for order := -maxSecondOrder; order <= maxSecondOrder; order++ {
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
		switch {
		case alone && order == 1:
			// Only the regrowth beside the parent is a product.
			const regrowth = 0.01
			c.limit = regrowth * first.level
		case alone:
			// A wave that is cut less than square has corners and no jumps, so its harmonics fall faster.
			c.limit *= min(1, p.overdrive*p.overdrive/(times*times))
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

func abs(n int) int { return max(n, -n) }
