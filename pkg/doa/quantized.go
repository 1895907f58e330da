package doa

import "math"

// quantizedApplies reports whether Algorithm 1 can serve the array: N = 4m, R ≤ λ/4.
func quantizedApplies(config Config) bool {
	return config.Elements%4 == 0 && config.ChordWavelengths(config.Elements/2) <= maxPlainChordWavelengths
}

// quantized is the paper's Algorithm 1, on the N/2 pairs across the circle.
type quantized struct {
	// across indexes those pairs, in order of their first element.
	across []int
	// baselines holds their directions; all have the length 2ζ.
	baselines []point
	length    float64
}

func newQuantized(config Config, p plan) *quantized {
	q := &quantized{length: 4 * math.Pi * config.RadiusWavelengths}
	for k, pair := range p.pairs[:p.main] {
		if pair.J-pair.I == config.Elements/2 {
			x, y := config.Position(pair.I)
			q.across, q.baselines = append(q.across, k), append(q.baselines, point{x, y}.unit())
		}
	}
	return q
}

// estimate passes over pairs whose squared coherence is below deadPower.
func (q *quantized) estimate(c *coherences, deadPower, rim float64) point {
	// Equation 10, with two safeguards. Near the horizon the pair along the
	// arrival nears ±π, so only positive real parts count. And the imaginary part
	// is taken relative to the real one, or a weak pair would always win.
	broadside, bestReSquared, bestImSquared := 0, 0.0, 1.0
	var lean point
	allRe, allIm, baselines := c.re, c.im[:len(c.re)], q.baselines[:len(q.across)]
	for i, k := range q.across {
		re, im := allRe[k], allIm[k]
		if im*im*bestReSquared < bestImSquared*re*re && re > 0 && re*re+im*im >= deadPower {
			broadside, bestReSquared, bestImSquared = i, re*re, im*im
		}
		lean = lean.plus(baselines[i].times(im))
	}
	// Equation 12. All pairs vote on the half-plane, as the single pair of
	// equation 13 loses its sign on the horizon.
	azimuth := q.baselines[broadside].across()
	if lean.dot(azimuth) < 0 {
		azimuth = azimuth.times(-1)
	}
	// Equation 14, clamped to the horizon.
	count := len(q.across)
	endfire := (broadside + count/2) % count
	for tried := 0; c.power(q.across[endfire]) < deadPower && tried < count/4; tried++ {
		endfire = (endfire + 1) % count
	}
	phase := math.Atan2(c.im[q.across[endfire]], c.re[q.across[endfire]])
	radius := math.Abs(phase / (q.length * q.baselines[endfire].dot(azimuth)))
	// Even at the zenith the point keeps its azimuth.
	return azimuth.times(min(rim, max(radius, 1e-9)))
}

// spread is the error of one pair's phase, plus that of rounding the azimuth.
func (q *quantized) spread(at point, coherence, snapshots float64) matrix {
	noise := (1 - coherence*coherence) / (2 * snapshots * coherence * coherence * q.length * q.length)
	stepRad := math.Pi / float64(len(q.across))
	rounding := outer(at.across()).times(stepRad * stepRad / 12)
	return isotropic(noise).plus(rounding).plus(outer(at).times(math.Pow(stepRad, 4) / 320))
}
