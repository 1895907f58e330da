package doa

import (
	"math"
	"math/cmplx"
)

// circleLobes serves circles too large for a table. It takes pairs from the
// residual fronts, and searches them as it would a window's.
type circleLobes struct {
	search *search
	pairs  coherences
	// parted is room for partOne.
	parted [][]complex128
	found  [2]peak
}

func (c *circleLobes) lobes(fit *waveFit) []peak {
	// assumedNoise, relative to the pairs, only sets how far the search looks around a coarse peak.
	const assumedNoise = 0.1
	fronts := fit.residuals[:fit.rank]
	if fit.rank > fit.waves+1 {
		fronts = c.partOne(fronts)
	}
	var power float64
	for k, pair := range c.pairs.pairs {
		var product complex128
		for _, front := range fronts {
			product += front[pair.I] * cmplx.Conj(front[pair.J])
		}
		c.pairs.re[k], c.pairs.im[k] = real(product), imag(product)
		power += squared(product) / float64(len(c.pairs.pairs))
	}
	c.search.load(&c.pairs)
	var peaks peakSet
	c.search.run(&peaks, 0, assumedNoise*math.Sqrt(power), fit.bounds)
	found := c.found[:0]
	for _, p := range [...]peak{peaks.best, peaks.second} {
		if p.score > 0 {
			// The best peak is taken to remove the whole cost, and the second in proportion.
			found = append(found, peak{p.point, fit.cost * p.score / peaks.best.score})
		}
	}
	return found
}

// partOne returns the mix of the fronts that has one magnitude on all elements,
// as a lone plane wave has. The search is far quicker on that than on several waves.
func (c *circleLobes) partOne(fronts [][]complex128) [][]complex128 {
	const rounds = 12
	mix, phases := c.parted[0], c.parted[1]
	copy(mix, fronts[0])
	for range rounds {
		for n, entry := range mix {
			phases[n] = scaled(entry, 1/math.Sqrt(squared(entry)+math.SmallestNonzeroFloat32))
		}
		clear(mix)
		for _, front := range fronts {
			addScaled(mix, inner(front, phases), front)
		}
	}
	setScaled(mix, 1/math.Sqrt(energy(mix)+math.SmallestNonzeroFloat32), mix)
	return c.parted[:1]
}
