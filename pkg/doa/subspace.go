package doa

import (
	"math"
	"math/cmplx"
)

const (
	// maxFronts is more than the waves that are fitted, for a crowded sky.
	maxFronts     = 6
	maxPowerSteps = 30
	// maxWhitenings bounds the rounds that even out the elements' noise.
	maxWhitenings = 6
	// harmlessNoiseVariance is a relative variance of the elements' noise powers that costs under 1% of accuracy.
	harmlessNoiseVariance = 0.02
	// minWhitenedNoise is the least noise that whitening believes of an element: 40 dB SNR.
	minWhitenedNoise = 1e-4
)

// subspace finds a window's wave fronts: the leading eigenvectors of its
// coherence matrix, after each element is scaled so that all have the same noise.
type subspace struct {
	coherences *coherences
	// matrix holds all coherences, by rows. Where the window lacks some, it is
	// nil, and each product with it is a pass over the samples through correlate.
	matrix    []complex128
	correlate func(dst, weights []complex128)
	snapshots float64

	// whitening scales each element, and is 0 for a dead one. trace is the sum of its squares.
	whitening []float64
	trace     float64
	live      int
	// strong means that each element's amplitude can be measured.
	strong bool
	// coherentPower is the mean of each element's squared coherences.
	coherentPower []float64

	// fronts are unit eigenvectors, and values their eigenvalues, largest first.
	fronts [][]complex128
	values [maxFronts + 1]float64
	// decomposed says that they are those of decompose, for the present whitening.
	decomposed bool

	lanczos           lanczos
	whitened, product []complex128
	noiseRatios       []float64
}

func newSubspace(c *coherences, complete bool, fronts int) *subspace {
	elements := len(c.scale)
	s := &subspace{
		coherences: c, fronts: newVectors(fronts, elements), lanczos: newLanczos(elements, complete, fronts),
		whitening: make([]float64, elements), coherentPower: make([]float64, elements), noiseRatios: make([]float64, elements),
		whitened: make([]complex128, elements), product: make([]complex128, elements),
	}
	if complete {
		s.matrix = make([]complex128, elements*elements)
	}
	return s
}

// load starts on the window that the coherences hold.
func (s *subspace) load(in *Input) {
	s.correlate, s.snapshots = in.Correlate, in.EffectiveSnapshots
	s.strong, s.decomposed = false, false
	c, elements := s.coherences, len(s.whitening)
	s.live = 0
	for n, scale := range c.scale {
		s.whitening[n] = 0
		if scale > 0 {
			s.whitening[n] = 1
			s.live++
		}
	}
	s.trace = float64(s.live)
	if s.matrix == nil {
		return
	}
	clear(s.coherentPower)
	perPair := 1 / float64(elements-1)
	for k, pair := range c.pairs[:elements*(elements-1)/2] {
		s.matrix[pair.I*elements+pair.J] = complex(c.re[k], c.im[k])
		s.matrix[pair.J*elements+pair.I] = complex(c.re[k], -c.im[k])
		power := c.power(k) * perPair
		s.coherentPower[pair.I] += power
		s.coherentPower[pair.J] += power
	}
	for n := range elements {
		s.matrix[n*elements+n] = 1
	}
	s.dropDead(float64(elements - 1))
}

// dropDead leaves out the elements whose coherentPower, a mean of that many
// terms, is only noise while the others' is not.
func (s *subspace) dropDead(terms float64) {
	mean := meanOf(s.coherentPower)
	s.strong = s.snapshots*mean > minMagnitudeSignal
	if !s.strong {
		return
	}
	for n, power := range s.coherentPower {
		if power < deadRatio*mean && s.whitening[n] > 0 && s.snapshots*power < 2*rareRatio(2*terms) {
			s.trace -= s.whitening[n] * s.whitening[n]
			s.whitening[n] = 0
			s.live--
			s.decomposed = false
		}
	}
}

// unwhiten forgets the scales, but not which elements are dead.
func (s *subspace) unwhiten() {
	for n, scale := range s.whitening {
		if scale > 0 && scale != 1 {
			s.whitening[n], s.decomposed = 1, false
		}
	}
	s.trace = float64(s.live)
}

// multiply sets dst to the whitened matrix times a.
func (s *subspace) multiply(dst, a []complex128) {
	for n, scale := range s.whitening {
		s.whitened[n] = scaled(a[n], scale)
	}
	if s.matrix != nil {
		multiplyRows(dst, s.matrix, s.whitened)
	} else {
		s.coherences.multiply(dst, s.whitened, s.correlate)
	}
	for n, scale := range s.whitening {
		dst[n] = scaled(dst[n], scale)
	}
}

// beamCoherence is the mean coherence of all pairs in a beam whose weights on the whitened elements are a.
func (s *subspace) beamCoherence(a []complex128) float64 {
	s.multiply(s.product, a)
	return (real(inner(a, s.product))/energy(s.whitened) - 1) / float64(len(a)-1)
}

// noise is the mean eigenvalue beyond the first rank.
func (s *subspace) noise(rank int) float64 {
	rest := s.trace
	for _, value := range s.values[:rank] {
		rest -= value
	}
	return max(rest/float64(s.live-rank), (1-maxCoherence)*s.trace/float64(s.live))
}

// unbiasedNoise allows for the noise that the first rank fronts have soaked up.
func (s *subspace) unbiasedNoise(rank int) float64 {
	return s.noise(rank) * s.snapshots / max(0.5, s.snapshots-float64(rank))
}

// frontVariance is the variance of each complex entry of front k, to first order in the noise.
func (s *subspace) frontVariance(k, rank int) float64 {
	signal := max(s.values[k]-s.noise(rank), 1e-3*s.values[k])
	return s.unbiasedNoise(rank) * s.values[k] / (s.snapshots * signal * signal)
}

// findFirst finds the first front alone, and returns secondFrontRatio. It needs the matrix.
func (s *subspace) findFirst() (secondRatio float64) {
	s.restartPower()
	rounds := 0
	for ; rounds < maxWhitenings && s.strong && s.whiten(1); rounds++ {
		s.iteratePower()
	}
	secondRatio = s.secondFrontRatio()
	if secondRatio > minFrontRatio && rounds > 0 {
		// What was whitened is a second wave, and not noise.
		s.restartPower()
	}
	return secondRatio
}

func (s *subspace) restartPower() {
	s.startFront()
	s.iteratePower()
}

// startFront undoes the whitening, and guesses the first front.
func (s *subspace) startFront() {
	s.unwhiten()
	s.decomposed = false
	// The row of the most coherent element is that front already, but for noise.
	best, elements := 0, len(s.whitening)
	for n, power := range s.coherentPower {
		if power*s.whitening[n] > s.coherentPower[best]*s.whitening[best] {
			best = n
		}
	}
	front := s.fronts[0]
	for n, scale := range s.whitening {
		front[n] = scaled(cmplx.Conj(s.matrix[best*elements+n]), scale)
	}
	setScaled(front, 1/math.Sqrt(energy(front)), front)
}

func (s *subspace) iteratePower() {
	// Shifting the eigenvalues by most of the noise parts a weak front from the rest sooner.
	const shift = 0.7
	front := s.fronts[0]
	setScaled(front, 1/math.Sqrt(energy(front)), front)
	for range maxPowerSteps {
		s.multiply(s.product, front)
		value := real(projectOut(s.product, front))
		s.values[0] = value
		gap := max(value-shift*s.noise(1), 1e-3*value)
		stepSquared := energy(s.product) / (gap * gap)
		s.values[0] += stepSquared * gap
		norm := 1 / math.Sqrt(1+stepSquared)
		for n, change := range s.product {
			front[n] = scaled(front[n], norm) + scaled(change, norm/gap)
		}
		// No other eigenvalue exceeds the rest of the trace, which bounds the error left after this step.
		contraction := min(1, s.trace/value-1)
		if stepSquared*contraction*contraction < 0.01*min(s.frontVariance(0, 1), 0.01) {
			return
		}
	}
}

// whiten measures each element's noise beside rank fronts. If they differ it
// rescales the elements, which outdates the fronts, and reports so.
func (s *subspace) whiten(rank int) bool {
	noise := s.noise(rank)
	var variance float64
	for n, scale := range s.whitening {
		if scale == 0 {
			continue
		}
		rest, freedom := scale*scale, 1.0
		for k, front := range s.fronts[:rank] {
			rest -= s.values[k] * squared(front[n])
			freedom -= squared(front[n])
		}
		floor := minWhitenedNoise * scale * scale
		ratio := max(floor, rest/max(freedom, 0.05)) / max(floor, noise)
		s.noiseRatios[n] = ratio
		variance += (ratio - 1) * (ratio - 1) / float64(s.live)
	}
	if variance < harmlessNoiseVariance+3/s.snapshots {
		return false
	}
	s.trace, s.decomposed = 0, false
	for n, scale := range s.whitening {
		if scale > 0 {
			factor := 1 / math.Sqrt(s.noiseRatios[n])
			s.whitening[n] *= factor
			s.fronts[0][n] = scaled(s.fronts[0][n], factor)
			s.trace += s.whitening[n] * s.whitening[n]
		}
	}
	return true
}

// standsOut reports whether eigenvalue number rank, from 1, is more than noise would give.
func (s *subspace) standsOut(rank int) bool {
	// The largest eigenvalue of white noise has a Tracy-Widom distribution about the Marchenko-Pastur edge.
	const rareTracyWidom = 2.5
	rootElements, rootSnapshots := math.Sqrt(float64(s.live-rank+1)), math.Sqrt(max(0.5, s.snapshots-float64(rank-1)))
	sum := rootElements + rootSnapshots
	edge := sum * (sum + rareTracyWidom*math.Cbrt(1/rootElements+1/rootSnapshots)) / s.snapshots
	if s.live <= rank || s.snapshots <= float64(2*rank) {
		return false
	}
	noise := s.unbiasedNoise(rank)
	if s.matrix == nil && rank <= len(s.fronts) {
		// Passes are too dear to whiten by, so a front may gather the noisiest elements.
		noise = max(noise, s.noiseUnder(rank))
	}
	return s.values[rank-1] > edge*noise
}

// noiseUnder is the mean noise of the elements, weighed by their part in front number rank.
func (s *subspace) noiseUnder(rank int) (noise float64) {
	for n, scale := range s.whitening {
		rest := scale * scale
		for k, front := range s.fronts[:rank] {
			rest -= s.values[k] * squared(front[n])
		}
		noise += rest * squared(s.fronts[rank-1][n])
	}
	return noise
}

func meanOf(values []float64) float64 {
	var sum float64
	for _, value := range values {
		sum += value
	}
	return sum / float64(len(values))
}
