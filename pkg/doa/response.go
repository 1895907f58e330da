package doa

import (
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/dsp/phasor"
	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	// An array is a line when its width is below lineAspect of its length, and
	// below lineWidthRad of phase. Both are RMS values.
	lineAspect   = 0.02
	lineWidthRad = 0.05
	// minTableRadius bounds the slope of a table in azimuth near the zenith.
	minTableRadius = 0.1
)

// geometry is where an array's elements are, in radians of phase.
type geometry struct {
	x, y, z    []float64
	projection projection
	// rmsBaseline sets the width of the main lobe where it is narrowest. For a
	// circle it is the RMS length of all baselines.
	rmsBaseline float64
	// A line tells only the angle to its axis.
	isLine bool
	axis   point
}

func newGeometry(positions []array.Point) geometry {
	var (
		g            geometry
		centre       point
		centreHeight float64
	)
	count := float64(len(positions))
	for _, at := range positions {
		x, y, z := 2*math.Pi*at.X, 2*math.Pi*at.Y, 2*math.Pi*at.Z
		g.x, g.y, g.z = append(g.x, x), append(g.y, y), append(g.z, z)
		centre = centre.plus(point{x, y}.times(1 / count))
		centreHeight += z / count
	}
	var (
		scatter        matrix
		heightVariance float64
	)
	for n := range positions {
		scatter = scatter.plus(outer(point{g.x[n], g.y[n]}.minus(centre)).times(1 / count))
		heightVariance += (g.z[n] - centreHeight) * (g.z[n] - centreHeight) / count
	}
	sin, cos := math.Sincos(math.Atan2(2*scatter.uv, scatter.uu-scatter.vv) / 2)
	g.axis = point{cos, sin}
	length := math.Sqrt(scatter.along(g.axis))
	if !(length > 0) {
		return g
	}
	width := math.Sqrt(max(0, scatter.along(g.axis.across())) + heightVariance)
	g.isLine = width < min(lineAspect*length, lineWidthRad)
	const flatAspect = 1e-6
	if aspect := math.Sqrt(heightVariance) / length; aspect > flatAspect && !g.isLine {
		g.projection.aspect = aspect
	}
	g.rmsBaseline = 2 * length * (1 + g.projection.aspect)
	return g
}

// mirror is the direction that a line cannot tell from p.
func (g *geometry) mirror(p point) point { return g.axis.times(2 * p.dot(g.axis)).minus(p) }

// response evaluates an array.Model, but for its gains, with its slopes.
type response struct {
	geometry
	kernel   isa.Set
	coupling []complex128
	// table has, for each element, the factors of cos(h·azimuth) and
	// sin(h·azimuth) for h from 0 to harmonics − 1.
	table     [][2]complex128
	harmonics int

	phases *phasor.List
	ideal  [][]complex128
	// waves holds cos(h·azimuth), sin(h·azimuth) and their slopes.
	waves [][4]float64
}

func newResponse(kernel isa.Set, model *array.Model) *response {
	elements := len(model.Positions)
	r := &response{
		geometry: newGeometry(model.Positions), kernel: kernel, coupling: slices.Clone(model.Coupling),
		phases: phasor.NewList(elements), ideal: newVectors(3, elements),
	}
	for n := range elements {
		r.phases.Re[n] = 1
	}
	for _, series := range model.Table {
		r.harmonics = max(r.harmonics, (len(series)+1)/2)
	}
	r.table, r.waves = make([][2]complex128, elements*r.harmonics), make([][4]float64, r.harmonics)
	for n, series := range model.Table {
		for i, coefficient := range series {
			harmonic, sign := i-len(series)/2, 1i
			if harmonic < 0 {
				harmonic, sign = -harmonic, -1i
			}
			factors := &r.table[n*r.harmonics+harmonic]
			factors[0] += coefficient
			factors[1] += coefficient * sign
		}
	}
	return r
}

// isIdeal reports whether all elements answer every direction with the same amplitude.
func (r *response) isIdeal() bool { return len(r.coupling) == 0 && r.harmonics == 0 }

// evaluate sets a to the response towards a point of the disc with that rim.
// Unless nil, outward and sideways get its slopes along and across the radius.
func (r *response) evaluate(a, outward, sideways []complex128, at point, rim float64) {
	radius, unit := at.norm(), at.unit()
	// The wave vector is (level·unit, height); its slopes follow from the projection.
	level, height, levelSlope, heightSlope, turnSlope := radius, 0.0, 1.0, 0.0, 1.0
	if aspect := r.projection.aspect; aspect > 0 {
		sin, cos := r.projection.elevation(radius / rim)
		elevationSlope := -(1 + aspect) / (sin + aspect*cos)
		level, height = rim*cos, rim*sin
		levelSlope, heightSlope = -sin*elevationSlope, cos*elevationSlope
		turnSlope = levelSlope
		if radius > 1e-6*rim {
			turnSlope = level / radius
		}
	}
	x, y, z, phases := r.x[:len(a)], r.y[:len(a)], r.z[:len(a)], r.phases.X[:len(a)]
	for n := range phases {
		phases[n] = level*(x[n]*unit.u+y[n]*unit.v) + height*z[n]
	}
	phasor.Turn(r.kernel, r.phases, -1, 0)
	ideal, idealOutward, idealSideways := a, outward, sideways
	if r.coupling != nil {
		ideal, idealOutward, idealSideways = r.ideal[0], r.ideal[1], r.ideal[2]
	}
	for n := range a {
		re, im := r.phases.TurnedRe[n], r.phases.TurnedIm[n]
		ideal[n] = complex(re, im)
		if outward != nil {
			idealOutward[n] = scaled(complex(-im, re), levelSlope*(x[n]*unit.u+y[n]*unit.v)+heightSlope*z[n])
			idealSideways[n] = scaled(complex(-im, re), turnSlope*(y[n]*unit.u-x[n]*unit.v))
		}
	}
	if r.coupling != nil {
		multiplyRows(a, r.coupling, ideal)
		if outward != nil {
			multiplyRows(outward, r.coupling, idealOutward)
			multiplyRows(sideways, r.coupling, idealSideways)
		}
	}
	if r.harmonics > 0 {
		r.addTable(a, sideways, unit, max(radius, minTableRadius*rim))
	}
}

func (r *response) addTable(a, sideways []complex128, unit point, radius float64) {
	wave, turn := complex(1, 0), complex(unit.u, unit.v)
	for h := range r.waves {
		rate := float64(h) / radius
		r.waves[h] = [4]float64{real(wave), imag(wave), -rate * imag(wave), rate * real(wave)}
		wave *= turn
	}
	for n := range a {
		var value, slope complex128
		table := r.table[n*r.harmonics:][:len(r.waves)]
		for h := range table {
			factors, wave := &table[h], &r.waves[h]
			value += scaled(factors[0], wave[0]) + scaled(factors[1], wave[1])
			slope += scaled(factors[0], wave[2]) + scaled(factors[1], wave[3])
		}
		a[n] += value
		if sideways != nil {
			sideways[n] += slope
		}
	}
}
