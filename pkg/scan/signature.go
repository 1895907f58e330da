package scan

// scatterMargin is how far the noise in a signature may exceed its mean power.
const scatterMargin = 4

// signature is a sum of cells' pair covariances. Its direction in the space of
// pairs tells one transmitter from another.
type signature struct {
	pairs   []complex128
	scatter float64
}

func newSignature(pairs int) signature { return signature{pairs: make([]complex128, pairs)} }

func (s *signature) reset() {
	clear(s.pairs)
	s.scatter = 0
}

// add takes in a cell, after fading what is there to that share.
func (s *signature) add(c *cell, kept float64) {
	for p, value := range c.pairs {
		s.pairs[p] = scaled(s.pairs[p], kept) + value
	}
	s.scatter = s.scatter*kept*kept + c.scatter
}

func (s *signature) energy() float64 { return dot(s.pairs, s.pairs) }

// matches reports whether other is a multiple of s, but for noise and that share of its energy.
func (s *signature) matches(other signature, tolerance float64) bool {
	energy := s.energy()
	multiple := max(0, dot(s.pairs, other.pairs)) / energy
	residual := other.energy() - multiple*multiple*energy
	return residual <= scatterMargin*(other.scatter+multiple*multiple*s.scatter)+tolerance*other.energy()
}

// dot is the real part of the inner product, over the length of a.
func dot(a, b []complex128) (total float64) {
	for i, other := range b[:len(a)] {
		total += real(a[i])*real(other) + imag(a[i])*imag(other)
	}
	return total
}

func addTo[T float64 | complex128](sums, values []T) {
	for i, value := range values[:len(sums)] {
		sums[i] += value
	}
}

func sum(values []float64) (total float64) {
	for _, value := range values {
		total += value
	}
	return total
}

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

func scaled(z complex128, by float64) complex128 { return complex(real(z)*by, imag(z)*by) }
