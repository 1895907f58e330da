package doa

import "math"

const (
	// minNoiseShare caps an element's weight at that of 30 dB SNR, beyond which no array is calibrated.
	minNoiseShare = 1e-3
	// A pair or element is dead when its coherence is within deadSigmas of
	// noise, and its power is below deadShare of the mean.
	deadSigmas = 3
	deadShare  = 0.15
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

func surveyMagnitudes(c *coherences, pairs int, snapshots float64) magnitudes {
	var sum, sumSquares float64
	for k := range pairs {
		power := c.power(k)
		sum += power
		sumSquares += power * power
	}
	count := float64(pairs)
	mean := sum / count
	variance := (sumSquares - sum*mean) / (count - 1)
	expected := (1 - mean) * (1 - mean) * 2 * mean / snapshots
	const negligible = 1e-8
	return magnitudes{mean: mean, uneven: snapshots*mean > minMagnitudeSignal/2 && variance > rareRatio(count-1)*expected+negligible}
}

// debias takes from a squared coherence what noise adds to it, and returns the magnitude.
func debias(power, snapshots float64) float64 {
	return math.Sqrt(min(maxCoherence*maxCoherence, max(0, 1-(1-power)*snapshots/(snapshots-1))))
}

// liveMagnitude is debias, but 0 for what is dead beside the mean.
func liveMagnitude(power, meanPower, snapshots float64) float64 {
	if power*snapshots < deadSigmas*deadSigmas && power < deadShare*meanPower {
		return 0
	}
	return debias(power, snapshots)
}

// weighting turns an element's share into its weight. The zero value gives the
// maximum-likelihood weight under unequal noise.
type weighting struct {
	// trustedShare, if set, earns the full weight of 1: only the nearly dead get less.
	trustedShare float64
}

// alike is the weighting for a wave that does not fit: errors of the model,
// unlike noise, are the same for strong and weak elements.
func alike(meanShare float64) weighting { return weighting{deadShare * meanShare} }

func (w weighting) of(share float64) float64 {
	if w.trustedShare > 0 {
		return min(1, share/w.trustedShare)
	}
	return math.Sqrt(share) / max(1-share, minNoiseShare)
}

// shares holds, for an uneven window, the signal's share of each element's
// power, and the weights of the main pairs that follow from it.
type shares struct {
	ofElement []float64
	magnitude []float64
	weights   []float64
}

func newShares(elements, pairs int) shares {
	return shares{make([]float64, elements), make([]float64, pairs), make([]float64, pairs)}
}

func (s *shares) measure(c *coherences, p *plan, meanPower, snapshots float64) {
	for k, pair := range p.pairs[:p.main] {
		s.magnitude[k] = liveMagnitude(c.power(k), meanPower, snapshots)
		// A lone pair cannot tell its elements apart; only their product matters to it.
		s.ofElement[pair.I], s.ofElement[pair.J] = s.magnitude[k], s.magnitude[k]
	}
	if p.complete {
		s.fitRankOne(p)
	}
}

// weigh returns the weights of the main pairs.
func (s *shares) weigh(p *plan, evenWeights []float64, by weighting) []float64 {
	for k, pair := range p.pairs[:p.main] {
		if share := s.magnitude[k]; p.complete || by.trustedShare > 0 {
			s.weights[k] = evenWeights[k] * by.of(s.ofElement[pair.I]) * by.of(s.ofElement[pair.J])
		} else {
			s.weights[k] = evenWeights[k] * share / max(1-share*share, 2*minNoiseShare)
		}
	}
	return s.weights
}

// fitRankOne solves |ρ_ij| = √(γ_i·γ_j) by least squares, one element at a time.
func (s *shares) fitRankOne(p *plan) {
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

// mean is the average share, and live the count, of the elements that are not dead.
func (s *shares) mean() (mean, live float64) {
	for _, share := range s.ofElement {
		if share > 0 {
			mean += share
			live++
		}
	}
	return mean / max(1, live), live
}
