package doa

import (
	"math"
	"math/cmplx"
)

// hasSecondFront reports whether the coherences need more than one front. It needs the matrix.
func (s *subspace) hasSecondFront() bool {
	// plainRatio is too large to come from uneven noise, so that no whitening is needed to be sure.
	const plainRatio = 0.05
	s.startFront()
	s.multiply(s.product, s.fronts[0])
	s.values[0] = math.Sqrt(energy(s.product))
	setScaled(s.fronts[0], 1/s.values[0], s.product)
	return (s.strong && s.secondFrontRatio() > plainRatio) || s.findFirst() > minFrontRatio
}

// secondFrontRatio is about the second eigenvalue over the first, both less
// the noise, or 0 where one front explains the coherences. Only pairs count, so
// that no mix of noise powers can pass for a second front.
func (s *subspace) secondFrontRatio() float64 {
	const polishSweeps = 6
	signal, noise := s.values[0]-s.noise(1), s.unbiasedNoise(1)
	degrees := float64(s.live*s.live - 3*s.live + 1)
	if !(signal > 0) || degrees < 1 {
		return 0
	}
	// One wave makes each coherence a product of two of these factors.
	factors, amplitude := s.whitened, math.Sqrt(signal)
	for n, scale := range s.whitening {
		factors[n] = 0
		if scale > 0 {
			factors[n] = scaled(s.fronts[0][n], amplitude/scale)
		}
	}
	expected := degrees * noise * noise / s.snapshots
	if _, whitened := s.rankOneResidual(factors); !isRare(whitened, expected, degrees) {
		return 0
	}
	// The eigenvector has a trace of whatever noise the whitening has left uneven.
	for range polishSweeps {
		s.polishFactors(factors)
	}
	// Chance is judged on the whitened elements. Size is not, as whitening for one
	// front of two can make a single element outweigh the rest.
	plain, whitened := s.rankOneResidual(factors)
	if !isRare(whitened, (1+harmlessNoiseVariance)*expected, degrees) {
		return 0
	}
	return min(1, math.Sqrt(plain*(1-expected/whitened))/min(energy(factors), float64(s.live)))
}

// rankOneResidual sums |ρ_ij − f_i·conj(f_j)|² over the live pairs, as they are and whitened.
func (s *subspace) rankOneResidual(factors []complex128) (plain, whitened float64) {
	for i, scale := range s.whitening {
		for j, coherence := range s.matrix[i*len(factors):][:i] {
			if both := scale * s.whitening[j]; both > 0 {
				miss := 2 * squared(coherence-factors[i]*cmplx.Conj(factors[j]))
				plain += miss
				whitened += miss * both * both
			}
		}
	}
	return plain, whitened
}

// polishFactors lowers the whitened residual, by least squares for one factor at a time.
func (s *subspace) polishFactors(factors []complex128) {
	for i, scale := range s.whitening {
		var (
			sum  complex128
			norm float64
		)
		for j, coherence := range s.matrix[i*len(factors):][:len(factors)] {
			if j != i {
				weight := s.whitening[j] * s.whitening[j]
				sum += scaled(coherence*factors[j], weight)
				norm += weight * squared(factors[j])
			}
		}
		if scale > 0 && norm > 0 {
			factors[i] = scaled(sum, 1/norm)
		}
	}
}
