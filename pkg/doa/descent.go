package doa

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/dsp/phasor"
	"github.com/ucad-dsp/ucad/pkg/covariance"
)

const (
	// The paper's M, α and β.
	edgeDivisor = 10
	armijoAlpha = 0.3
	armijoBeta  = 0.5
	// flatRad replaces the paper's absolute ε: the slope over the curvature, in radians.
	flatRad         = 2e-6
	maxDescentSteps = 200
	maxBacktracks   = 12
	// maxStretch bounds a first step, in units of the step that is always safe.
	maxStretch = 16
	// maxStartZenithRad keeps the start off the horizon, where the elevation slope is 0.
	maxStartZenithRad = 85 * math.Pi / 180
)

// descent is the paper's Algorithm 2: gradient descent on a subset's likelihood.
type descent struct {
	kernel  isa.Set
	set     *pairSet
	indexes []int
	errors  *errorModel
}

func newDescent(kernel isa.Set, config Config, p plan) *descent {
	pairs := make([]covariance.Pair, len(p.subset))
	for i, k := range p.subset {
		pairs[i] = p.pairs[k]
	}
	set := newPairSet(config.Circle, pairs)
	return &descent{kernel: kernel, set: set, indexes: p.subset, errors: newErrorModel(set, config.Elements, nil)}
}

// angles are the paper's (ϕ, φ): azimuth, and angle from the zenith.
type angles struct{ azimuthRad, zenithRad float64 }

// evaluate returns the objective of equation 15 and its gradient, equation 16.
func (d *descent) evaluate(at angles, rim float64) (where point, objective float64, gradient angles) {
	sinAzimuth, cosAzimuth := math.Sincos(at.azimuthRad)
	sinZenith, cosZenith := math.Sincos(at.zenithRad)
	horizon := point{cosAzimuth, sinAzimuth}.times(rim)
	where = horizon.times(sinZenith)
	m := phasor.Turn(d.kernel, d.set.List, where.u, where.v)
	slope := point{m.SlopeU, m.SlopeV}
	return where, -m.Sum, angles{-slope.dot(where.across()), -slope.dot(horizon) * cosZenith}
}

func (d *descent) estimate(c *coherences, deadPower float64, from point, rim float64) point {
	var curvature float64
	for i, k := range d.indexes {
		d.set.Re[i], d.set.Im[i] = c.re[k], c.im[k]
		if c.power(k) < deadPower {
			d.set.Re[i], d.set.Im[i] = 0, 0
		}
		curvature += math.Sqrt(c.power(k)) * (d.set.X[i]*d.set.X[i] + d.set.Y[i]*d.set.Y[i]) * rim * rim / 2
	}
	at := angles{math.Atan2(from.v, from.u), min(maxStartZenithRad, math.Asin(min(1, from.norm()/rim)))}
	where, objective, gradient := d.evaluate(at, rim)
	for range maxDescentSteps {
		steepness := gradient.azimuthRad*gradient.azimuthRad + gradient.zenithRad*gradient.zenithRad
		if math.Sqrt(steepness) <= flatRad*curvature {
			break
		}
		step := min(max(stepToEdge(at, gradient)/edgeDivisor, 1/curvature), maxStretch/curvature)
		for backtracks := 0; ; backtracks++ {
			if backtracks == maxBacktracks {
				return where
			}
			// Equation 17.
			next := angles{at.azimuthRad - step*gradient.azimuthRad, min(math.Pi/2, at.zenithRad-step*gradient.zenithRad)}
			nextWhere, nextObjective, nextGradient := d.evaluate(next, rim)
			if nextObjective <= objective-armijoAlpha*step*steepness {
				at, where, objective, gradient = next, nextWhere, nextObjective, nextGradient
				break
			}
			step *= armijoBeta
		}
	}
	return where
}

// stepToEdge is t₀ of equation 18, and infinite where the paper leaves it undefined.
func stepToEdge(at, gradient angles) float64 {
	switch {
	case gradient.zenithRad < 0:
		return (at.zenithRad - math.Pi/2) / gradient.zenithRad
	case gradient.zenithRad > 0:
		return at.zenithRad / gradient.zenithRad
	}
	return math.Inf(1)
}
