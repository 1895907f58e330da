package doa

import "math"

const (
	// minNoiseFraction caps an element's weight at that of 30 dB SNR, beyond which no array is calibrated.
	minNoiseFraction = 1e-3
	// A pair or element is dead when its coherence is within deadSigmas of
	// noise, and its power is below deadRatio of the mean.
	deadSigmas = 3
	deadRatio  = 0.15
	// minMagnitudeSignal is the L·|ρ|² from which magnitudes measure the SNR well.
	minMagnitudeSignal = 10
	rankOneSweeps      = 12
)

// magnitudes summarises |ρ|² over the main pairs.
type magnitudes struct {
	mean float64
	// uneven means that they differ by more than noise explains.
	uneven bool
}

func summariseMagnitudes(c *coherences, pairs int, snapshots float64) magnitudes {
	sum, sumSquares := c.mainPowers.sum, c.mainPowers.sumSquares
	count := float64(pairs)
	mean := sum / count
	variance := (sumSquares - sum*mean) / (count - 1)
	expected := (1 - mean) * (1 - mean) * 2 * mean / snapshots
	const negligible = 1e-8
	measurable := snapshots*mean > minMagnitudeSignal/2
	return magnitudes{mean: mean, uneven: measurable && isRare(variance-negligible, expected, count-1)}
}

// judgedRad is how closely the pairs must be turned to the estimate for their
// residuals to be judged: to a tenth of the noise in a pair's phase.
func (m magnitudes) judgedRad(snapshots float64) float64 {
	variance := (1 - m.mean) / (2 * snapshots * m.mean)
	if !(variance > 100*exactRad*exactRad) {
		return exactRad
	}
	return min(nearRad/4, math.Sqrt(variance)/10)
}

// debias takes from a squared coherence what noise adds to it, and returns the magnitude.
func debias(power, snapshots float64) float64 {
	return math.Sqrt(min(maxCoherence*maxCoherence, max(0, 1-(1-power)*snapshots/(snapshots-1))))
}

// liveMagnitude is debias, but 0 for what is dead beside the mean.
func liveMagnitude(power, meanPower, snapshots float64) float64 {
	if power*snapshots < deadSigmas*deadSigmas && power < deadRatio*meanPower {
		return 0
	}
	return debias(power, snapshots)
}

// weighting turns an element's signal fraction into its weight. The zero value
// gives the maximum-likelihood weight under unequal noise.
type weighting struct {
	// amplitudes, if set, are the weights of elements whose fraction is at least
	// trustedFraction. Only the nearly dead get less.
	amplitudes      []float64
	trustedFraction float64
}

func (w weighting) of(element int, fraction float64) float64 {
	if w.amplitudes != nil {
		return w.amplitudes[element] * min(1, fraction/w.trustedFraction)
	}
	return math.Sqrt(fraction) / max(1-fraction, minNoiseFraction)
}

// elementFractions holds, for an uneven window, the signal's fraction of each element's
// power, and the weights of the main pairs that follow from it.
type elementFractions struct {
	ofElement  []float64
	magnitude  []float64
	weights    []float64
	amplitudes []float64
}

func newElementFractions(elements, pairs int) elementFractions {
	return elementFractions{make([]float64, elements), make([]float64, pairs), make([]float64, pairs), make([]float64, elements)}
}

func (s *elementFractions) measure(c *coherences, p *plan, meanPower, snapshots float64) {
	for k, pair := range p.pairs[:p.main] {
		s.magnitude[k] = liveMagnitude(c.power(k), meanPower, snapshots)
		// A lone pair cannot tell its elements apart; only their product matters to it.
		s.ofElement[pair.I], s.ofElement[pair.J] = s.magnitude[k], s.magnitude[k]
	}
	if p.complete {
		s.fitRankOne(p)
	}
}

// assumeEven gives all elements one fraction.
func (s *elementFractions) assumeEven(fraction float64) {
	for n := range s.ofElement {
		s.ofElement[n] = fraction
	}
}

// byAmplitude is the weighting that undoes the division by each channel's amplitude.
func (s *elementFractions) byAmplitude(c *coherences) weighting {
	// A receiver's gain that is far off must not decide the bearing alone.
	const maxOverMean = 2
	_, live := s.mean()
	var mean float64
	for n, scale := range c.scale {
		s.amplitudes[n] = 0
		if scale > 0 && s.ofElement[n] > 0 {
			s.amplitudes[n] = 1 / (scale * c.gain(n))
			mean += s.amplitudes[n] / live
		}
	}
	for n, amplitude := range s.amplitudes {
		if amplitude > 0 {
			s.amplitudes[n] = min(maxOverMean, amplitude/mean)
		}
	}
	return s.withAmplitudes()
}

// alike is the weighting that trusts all live elements equally.
func (s *elementFractions) alike() weighting {
	for n := range s.amplitudes {
		s.amplitudes[n] = 1
	}
	return s.withAmplitudes()
}

func (s *elementFractions) withAmplitudes() weighting {
	meanFraction, _ := s.mean()
	return weighting{s.amplitudes, max(deadRatio*meanFraction, math.SmallestNonzeroFloat64)}
}

// weigh returns the weights of the main pairs.
func (s *elementFractions) weigh(p *plan, evenWeights []float64, by weighting) []float64 {
	for k, pair := range p.pairs[:p.main] {
		if p.complete || by.amplitudes != nil {
			s.weights[k] = evenWeights[k] * by.of(pair.I, s.ofElement[pair.I]) * by.of(pair.J, s.ofElement[pair.J])
		} else {
			fraction := s.magnitude[k]
			s.weights[k] = evenWeights[k] * fraction / max(1-fraction*fraction, 2*minNoiseFraction)
		}
	}
	return s.weights
}

// fitRankOne solves |ρ_ij| = √(γ_i·γ_j) by least squares, one element at a time.
func (s *elementFractions) fitRankOne(p *plan) {
	var (
		table [maxCompleteElements][maxCompleteElements]float64
		roots [maxCompleteElements]float64
	)
	for k, pair := range p.pairs[:p.main] {
		table[pair.I][pair.J], table[pair.J][pair.I] = s.magnitude[k], s.magnitude[k]
		roots[pair.I], roots[pair.J] = max(roots[pair.I], s.magnitude[k]), max(roots[pair.J], s.magnitude[k])
	}
	for n := range s.ofElement {
		roots[n] = math.Sqrt(roots[n])
	}
	for range rankOneSweeps {
		for i := range s.ofElement {
			var along, norm float64
			for j, root := range roots[:len(s.ofElement)] {
				if j != i {
					along += table[i][j] * root
					norm += root * root
				}
			}
			roots[i] = min(maxCoherence, along/max(norm, 1e-12))
		}
	}
	for n := range s.ofElement {
		s.ofElement[n] = roots[n] * roots[n]
	}
}

// mean is the average signal fraction, and live the count, of the elements that are not dead.
func (s *elementFractions) mean() (mean, live float64) {
	for _, fraction := range s.ofElement {
		if fraction > 0 {
			mean += fraction
			live++
		}
	}
	return mean / max(1, live), live
}
