package locate

import (
	"math"
	"slices"
)

const (
	coverage = 0.95
	// shapeRounds is how often the shape is taken again from the cells inside, to free it from far tails.
	shapeRounds = 4
)

// ellipse is the points d from its centre with dᵀ·[xx xy; xy yy]⁻¹·d ≤ 1.
type ellipse struct {
	centre     point
	xx, xy, yy float64
}

// radius2 is 1 on the ellipse.
func (e *ellipse) radius2(at point) float64 {
	x, y := at.x-e.centre.x, at.y-e.centre.y
	return (e.yy*x*x - 2*e.xy*x*y + e.xx*y*y) / (e.xx*e.yy - e.xy*e.xy)
}

// axes gives the semi-axes, and the major one's angle from x towards y.
func (e *ellipse) axes() (majorM, minorM, angleRad float64) {
	mean, spread := (e.xx+e.yy)/2, math.Hypot((e.xx-e.yy)/2, e.xy)
	return math.Sqrt(mean + spread), math.Sqrt(max(0, mean-spread)), math.Atan2(2*e.xy, e.xx-e.yy) / 2
}

// ellipseAround has the posterior's shape, and the size that holds that part of it.
func (p *posterior) ellipseAround(centre point, part float64) ellipse {
	e := ellipse{centre: centre, xx: 1, yy: 1}
	radii2 := make([]float64, len(p.cells))
	for round := 0; ; round++ {
		for i := range p.cells {
			radii2[i] = e.radius2(p.cells[i].centre)
		}
		limit2 := p.quantile(radii2, part)
		if round == shapeRounds {
			return ellipse{centre, e.xx * limit2, e.xy * limit2, e.yy * limit2}
		}
		e = ellipse{centre: centre}
		for i, c := range p.cells {
			if radii2[i] <= limit2 {
				x, y, own := c.centre.x-centre.x, c.centre.y-centre.y, square(c.sizeM)/12
				e.xx += c.probability * (x*x + own)
				e.xy += c.probability * x * y
				e.yy += c.probability * (y*y + own)
			}
		}
	}
}

// quantile is a value, to 1%, that the cells' values stay under with that probability. Bisection beats sorting here.
func (p *posterior) quantile(values []float64, probability float64) float64 {
	high := slices.Max(values) + 1e-12
	for low := high * 1e-18; high > 1.01*low; {
		middle := math.Sqrt(low * high)
		var held float64
		for i, value := range values {
			if value <= middle {
				held += p.cells[i].probability
			}
		}
		if held >= probability {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}

// core is the mean of the heavier half around the mode. Unlike the mode it is steady, and unlike the mean it ignores the tails.
func (p *posterior) core() point {
	centre := p.mode()
	for range 2 {
		half := p.ellipseAround(centre, 0.5)
		var sum point
		var held float64
		for _, c := range p.cells {
			if half.radius2(c.centre) <= 1.001 {
				sum = point{sum.x + c.probability*c.centre.x, sum.y + c.probability*c.centre.y}
				held += c.probability
			}
		}
		if held > 0 {
			centre = point{sum.x / held, sum.y / held}
		}
	}
	return centre
}
