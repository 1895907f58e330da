package doa

import "math"

// point is a direction as cosines (u, v), scaled by the frequency ratio. All
// directions lie on a closed disc whose rim is the horizon.
type point struct{ u, v float64 }

func (p point) norm() float64            { return math.Sqrt(p.u*p.u + p.v*p.v) }
func (p point) plus(q point) point       { return point{p.u + q.u, p.v + q.v} }
func (p point) minus(q point) point      { return point{p.u - q.u, p.v - q.v} }
func (p point) times(f float64) point    { return point{p.u * f, p.v * f} }
func (p point) dot(q point) float64      { return p.u*q.u + p.v*q.v }
func (p point) across() point            { return point{-p.v, p.u} }
func (p point) distance(q point) float64 { return p.minus(q).norm() }

// unit is p's direction from the zenith; at the zenith itself, towards element 0.
func (p point) unit() point {
	if norm := p.norm(); norm > 0 {
		return p.times(1 / norm)
	}
	return point{1, 0}
}

// within shortens p to at most that length.
func (p point) within(length float64) point {
	if p.dot(p) > length*length {
		return p.unit().times(length)
	}
	return p
}

// matrix is symmetric, 2 × 2.
type matrix struct{ uu, uv, vv float64 }

func outer(p point) matrix       { return matrix{p.u * p.u, p.u * p.v, p.v * p.v} }
func isotropic(f float64) matrix { return matrix{f, 0, f} }

func (m matrix) plus(n matrix) matrix     { return matrix{m.uu + n.uu, m.uv + n.uv, m.vv + n.vv} }
func (m matrix) times(f float64) matrix   { return matrix{m.uu * f, m.uv * f, m.vv * f} }
func (m matrix) apply(p point) point      { return point{m.uu*p.u + m.uv*p.v, m.uv*p.u + m.vv*p.v} }
func (m matrix) along(p point) float64    { return p.dot(m.apply(p)) }
func (m matrix) trace() float64           { return m.uu + m.vv }
func (m matrix) traceOf(n matrix) float64 { return m.uu*n.uu + 2*m.uv*n.uv + m.vv*n.vv }

// inverse fails unless m is positive definite, and safely so.
func (m matrix) inverse() (matrix, bool) {
	determinant := m.uu*m.vv - m.uv*m.uv
	if !(m.uu > 0 && determinant > 1e-6*m.trace()*m.trace()) {
		return matrix{}, false
	}
	return matrix{m.vv, -m.uv, m.uu}.times(1 / determinant), true
}

// sandwich is m·filling·m.
func (m matrix) sandwich(filling matrix) matrix {
	first, second := point{m.uu, m.uv}, point{m.uv, m.vv}
	return matrix{filling.along(first), first.dot(filling.apply(second)), filling.along(second)}
}
