package doa

import "math"

// detector sets the score that noise alone exceeds, anywhere in the sky, with
// the false-alarm probability.
type detector struct {
	// sigmas is that level for a Gaussian score.
	sigmas   float64
	elements float64
	// The last beam threshold, as windows mostly repeat their length.
	snapshots, beam float64
}

// newDetector allows for the search by the expected Euler characteristic of a
// Gaussian field on a disc, whose roughness the RMS baseline gives.
func newDetector(falseAlarm, rmsBaseline float64, elements int) detector {
	roughness := rmsBaseline / math.Sqrt2
	exceeds := func(t float64) float64 {
		peaks := roughness/2 + roughness*roughness*t/(2*math.Sqrt(2*math.Pi))
		return math.Erfc(t/math.Sqrt2)/2 + peaks*math.Exp(-t*t/2)
	}
	return detector{
		sigmas:   bisect(1, 40, func(t float64) bool { return exceeds(t) < falseAlarm }),
		elements: float64(elements),
	}
}

// pairThreshold is for a sum over pairs that form no short loops. Under noise
// each real part has variance 1/(2L), and tails no heavier than a Gaussian's.
func (d *detector) pairThreshold(pairs, snapshots float64) float64 {
	return d.sigmas * math.Sqrt(pairs/(2*snapshots))
}

// beamThreshold is for the mean coherence of all pairs, whose sum is skewed. The
// beam's fraction of the power is close to Beta(L−½, (L−½)(N−1)) under noise, and
// its signed root deviance is close to Gaussian. The search can fit away two
// degrees of freedom, which counts when there are few: one snapshot of three
// elements has none left, and its threshold is out of reach.
func (d *detector) beamThreshold(snapshots float64) float64 {
	if snapshots != d.snapshots {
		n := d.elements
		d.snapshots, d.beam = snapshots, bisect(0, 1, func(coherence float64) bool {
			deviance := -2 * (snapshots - 0.5 - 1/(n-1)) * (math.Log1p((n-1)*coherence) + (n-1)*math.Log1p(-coherence))
			return deviance > d.sigmas*d.sigmas
		})
		if d.beam == 1 {
			d.beam = math.Inf(1)
		}
	}
	return d.beam
}

// bisect returns the lowest value that is enough, to nine digits of the range.
func bisect(low, high float64, enough func(float64) bool) float64 {
	for range 30 {
		if middle := (low + high) / 2; enough(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}

// rareRatio is what a chi-square variable over its degrees of freedom exceeds
// once in a thousand times, after Wilson and Hilferty.
func rareRatio(degrees float64) float64 {
	const sigmas = 3.09
	spread := 2 / (9 * degrees)
	root := 1 - spread + sigmas*math.Sqrt(spread)
	return root * root * root
}

// isRare reports whether a sum of squares exceeds what is expected of it by more than rareRatio.
func isRare(sum, expected, degrees float64) bool {
	// The ratio is above 1 + 4/√degrees, which settles most sums at less cost.
	if excess := sum - expected; excess <= 0 || excess*excess*degrees < 16*expected*expected {
		return false
	}
	return sum > rareRatio(degrees)*expected
}
