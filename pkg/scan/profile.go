package scan

import "github.com/ucad-dsp/ucad/internal/dsp/signature"

// scatterMargin is how far the noise in a signature may exceed its mean energy.
const scatterMargin = 4

// profile is a sum of cells: their spatial signature, and the energy of the noise in it.
type profile struct {
	pairs   []complex128
	scatter float64
	// mixing is the energy that the beating of several signals adds to that.
	mixing float64
}

func newProfile(pairs int) profile { return profile{pairs: make([]complex128, pairs)} }

func (p *profile) reset() {
	clear(p.pairs)
	p.scatter, p.mixing = 0, 0
}

// add takes in a cell, after fading what is there by the factor kept.
func (p *profile) add(c *cell, kept float64) {
	sums := p.pairs[:len(c.pairs)]
	for k, value := range c.pairs {
		sums[k] = signature.Scaled(sums[k], kept) + value
	}
	p.scatter = p.scatter*kept*kept + c.scatter
}

func (p *profile) energy() float64 { return signature.Energy(p.pairs) }

// mismatch is the fraction of other's energy that is no multiple of p, and that
// noise cannot account for. It is negative where noise more than does.
func (p *profile) mismatch(other *profile) float64 {
	energy, otherEnergy := p.energy(), other.energy()
	multiple := max(0, signature.Dot(p.pairs, other.pairs)) / energy
	residual := otherEnergy - multiple*multiple*energy
	return (residual - scatterMargin*(other.scatter+multiple*multiple*p.scatter)) / otherEnergy
}
