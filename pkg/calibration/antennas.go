package calibration

import (
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	// dipoleTerms are the coefficients of the mutual impedance, and of a correction to its near field.
	dipoleTerms = 2
	// patternTerms are the cosines that describe a directional element.
	patternTerms = 4
	// These bound the arrays whose coupling is free to deviate from that of dipoles.
	maxFreeRingElements, maxFreeElements = 64, 12
	dipoleResistanceOhm                  = 73.1
)

// geometry is an array's shape, and what follows from it for the coupling.
type geometry struct {
	positions []array.Point
	isRing    bool
	// impedances are N×N matrices, one for each of dipoleTerms; nil for too large an array.
	impedances [][]complex128
	// groupOf is N×N. It numbers the sets of pairs that must couple alike; −1 is none.
	groupOf []int
	groups  int
}

func newGeometry(positions []array.Point, isRing bool) *geometry {
	g := &geometry{positions: positions, isRing: isRing}
	elements := len(positions)
	if elements > maxCoupledElements {
		return g
	}
	mutual, near := make([]complex128, elements*elements), make([]complex128, elements*elements)
	g.impedances, g.groupOf = [][]complex128{mutual, near}, make([]int, elements*elements)
	for i := range elements {
		g.groupOf[i*elements+i] = -1
		for j := range i {
			below, above := i*elements+j, j*elements+i
			mutual[below] = mutualImpedance(positions[i], positions[j])
			near[below] = mutual[below] / complex(1+2*math.Pi*positions[i].Distance(positions[j]), 0)
			g.groupOf[below] = g.group(i, j)
			mutual[above], near[above], g.groupOf[above] = mutual[below], near[below], g.groupOf[below]
			g.groups = max(g.groups, g.groupOf[below]+1)
		}
	}
	return g
}

// group is by the places apart on a ring. On a small array of another shape each pair is its own.
func (g *geometry) group(i, j int) int {
	switch elements := len(g.positions); {
	case g.isRing && elements <= maxFreeRingElements:
		return placesApart(i, j, elements) - 1
	case elements <= maxFreeElements:
		return i*(i-1)/2 + j
	}
	return -1
}

// mutualImpedance is that of two vertical half-wave dipoles, over the radiation
// resistance of one: the induced EMF of a sinusoidal current, by the midpoint rule.
func mutualImpedance(a, b array.Point) complex128 {
	const steps, halfLength, wireRadius = 48, 0.25, 0.002
	apart := max(wireRadius, math.Hypot(a.X-b.X, a.Y-b.Y))
	var sum complex128
	for step := range steps {
		along := halfLength * (2*(float64(step)+0.5)/steps - 1)
		for _, tip := range []float64{-halfLength, halfLength} {
			distance := math.Hypot(apart, b.Z+along-a.Z-tip)
			sum += cmplx.Rect(math.Cos(2*math.Pi*along)/distance, -2*math.Pi*distance)
		}
	}
	return sum * 30i * 2 * halfLength / steps / dipoleResistanceOhm
}

// dipoleCoupling is (I + Σ βₚ·Zₚ)⁻¹. For true dipoles the first β is the radiation
// resistance over the sum of an antenna's impedance and its load's: 0.5 when matched.
func (g *geometry) dipoleCoupling(betas ...complex128) []complex128 {
	matrix := identity(len(g.positions))
	for term, beta := range betas {
		subtractScaled(matrix, -beta, g.impedances[term])
	}
	return invert(matrix)
}

// ideal is the response of isotropic elements that do not couple.
func (g *geometry) ideal(from array.Direction) []complex128 {
	return steering(&array.Model{Positions: g.positions}, from)
}

// facing is the cosine of a multiple of the angle between an azimuth and the way that an element faces, outwards.
func (g *geometry) facing(element, multiple int, azimuthDeg float64) float64 {
	at := g.positions[element]
	return math.Cos(float64(multiple) * (azimuthDeg*math.Pi/180 - math.Atan2(at.Y, at.X)))
}

func steering(model *array.Model, from array.Direction) []complex128 {
	response := make([]complex128, len(model.Positions))
	model.Steering(response, from)
	return response
}

func responseOf(model *array.Model) func(array.Direction) []complex128 {
	return func(from array.Direction) []complex128 { return steering(model, from) }
}

// antennas is how the elements respond before their gains: coupled, directional, or neither.
type antennas struct {
	*geometry
	// terms are the dipoleTerms and then each group's deviation, or else the patternTerms.
	terms []complex128
	// dipoles is the coupling without the deviations. Both are nil unless the elements couple.
	dipoles, coupling []complex128
}

func (g *geometry) coupled(terms []complex128) *antennas {
	a := &antennas{geometry: g, terms: terms, dipoles: g.dipoleCoupling(terms[:dipoleTerms]...)}
	a.coupling = append(a.coupling, a.dipoles...)
	for i, group := range g.groupOf {
		if group >= 0 && len(terms) > dipoleTerms {
			a.coupling[i] += terms[dipoleTerms+group]
		}
	}
	return a
}

// directional elements have the gain 1 + Σ pₕ·cos(h·angle from outwards), with real pₕ.
func (g *geometry) directional(terms []complex128) *antennas {
	return &antennas{geometry: g, terms: terms}
}

func (a *antennas) isDirectional() bool { return a.coupling == nil && len(a.terms) > 0 }

func (a *antennas) response(from array.Direction) []complex128 {
	response := a.ideal(from)
	if !a.isDirectional() {
		return multiply(a.coupling, response)
	}
	for n := range response {
		gain := 1.0
		for h, term := range a.terms {
			gain += real(term) * a.facing(n, h+1, from.AzimuthDeg)
		}
		response[n] *= complex(gain, 0)
	}
	return response
}

// derivatives gives, for each term, the change of the response with it.
func (a *antennas) derivatives(from array.Direction) [][]complex128 {
	ideal := a.ideal(from)
	derivatives := make([][]complex128, len(a.terms))
	for term := range derivatives {
		derivatives[term] = make([]complex128, len(ideal))
	}
	if a.coupling == nil {
		for h, derivative := range derivatives {
			for n := range derivative {
				derivative[n] = ideal[n] * complex(a.facing(n, h+1, from.AzimuthDeg), 0)
			}
		}
		return derivatives
	}
	currents := multiply(a.dipoles, ideal)
	for term, impedance := range a.impedances {
		subtractScaled(derivatives[term], 1, multiply(a.dipoles, multiply(impedance, currents)))
	}
	for i, group := range a.groupOf {
		if group >= 0 && len(a.terms) > dipoleTerms {
			derivatives[dipoleTerms+group][i/len(ideal)] += ideal[i%len(ideal)]
		}
	}
	return derivatives
}

// typicalAntennas spans what arrays are like: ideal elements first, then
// directional ones, then dipoles on every passive load, for which |β − ½| ≤ ½.
func (g *geometry) typicalAntennas() []*antennas {
	typical := []*antennas{g.directional(nil)}
	for _, pattern := range [][]complex128{{0.3, 0, 0, 0}, {0.6, 0, 0, 0}, {0.9, 0, 0, 0}, {1.25, 0.3, 0, 0}, {1.5, 0.6, 0.1, 0}} {
		typical = append(typical, g.directional(pattern))
	}
	if g.impedances == nil {
		return typical
	}
	const steps = 5
	for re := -steps; re <= steps; re++ {
		for im := -steps; im <= steps; im++ {
			if re*re+im*im <= steps*steps && re > -steps {
				beta := complex(float64(re+steps), float64(im)) / (2 * steps)
				typical = append(typical, g.coupled([]complex128{beta, 0}))
			}
		}
	}
	return typical
}
