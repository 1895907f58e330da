package calibration

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// partial is the derivative of one complex prediction by one real parameter.
type partial struct {
	parameter  int
	derivative complex128
}

// normalEquations are those of a weighted least-squares problem whose first
// parameters, the gains, meet no other of their kind. Eliminating them first
// leaves a small system however many elements there are.
type normalEquations struct {
	// The matrix is [diag(diagonal), cross; crossᵀ, rest].
	diagonal []float64
	cross    *mat.Dense
	rest     *mat.SymDense
	gradient []float64
	// reduced is the Schur complement of the diagonal, once factored.
	reduced mat.Cholesky
}

func newNormalEquations(gains, parameters int) *normalEquations {
	return &normalEquations{
		diagonal: make([]float64, gains),
		cross:    mat.NewDense(gains, parameters-gains, nil),
		rest:     mat.NewSymDense(parameters-gains, nil),
		gradient: make([]float64, parameters),
	}
}

// addMeasurement adds a complex residual of that weight. Its partials are in the order of their parameters.
func (e *normalEquations) addMeasurement(partials []partial, residual complex128, weight float64) {
	gains, rest := len(e.diagonal), e.rest.RawSymmetric()
	for i, p := range partials {
		re, im := 2*weight*real(p.derivative), 2*weight*imag(p.derivative)
		e.gradient[p.parameter] += re*real(residual) + im*imag(residual)
		var row []float64
		if p.parameter < gains {
			e.diagonal[p.parameter] += re*real(p.derivative) + im*imag(p.derivative)
			row = e.cross.RawRowView(p.parameter)
		} else {
			row = rest.Data[(p.parameter-gains)*rest.Stride:]
		}
		for _, q := range partials[i:] {
			if q.parameter >= gains {
				row[q.parameter-gains] += re*real(q.derivative) + im*imag(q.derivative)
			}
		}
	}
}

// addPrior says that a parameter lies that far from its expected value, with that variance.
func (e *normalEquations) addPrior(parameter int, offset, variance float64) {
	e.gradient[parameter] -= offset / variance
	if i := parameter - len(e.diagonal); i >= 0 {
		e.rest.SetSym(i, i, e.rest.At(i, i)+1/variance)
		return
	}
	e.diagonal[parameter] += 1 / variance
}

// factor reports whether the equations can be solved. The methods below need it.
func (e *normalEquations) factor() bool {
	for n, diagonal := range e.diagonal {
		e.rest.SymRankOne(e.rest, -1/diagonal, e.cross.RowView(n))
	}
	return e.reduced.Factorize(e.rest)
}

// step is the Gauss-Newton step.
func (e *normalEquations) step() []float64 {
	gains := len(e.diagonal)
	right := mat.NewVecDense(len(e.gradient)-gains, nil)
	copy(right.RawVector().Data, e.gradient[gains:])
	step := make([]float64, gains, len(e.gradient))
	for n, diagonal := range e.diagonal {
		step[n] = e.gradient[n] / diagonal
		right.AddScaledVec(right, -step[n], e.cross.RowView(n))
	}
	var rest mat.VecDense
	_ = e.reduced.SolveVecTo(&rest, right) // A poor condition still gives a step, which the caller tries.
	return e.backSubstitute(step, rest.RawVector().Data)
}

// draw is a random error of the parameters, with the covariance that the equations give them.
func (e *normalEquations) draw(rng *rand.Rand) []float64 {
	gains := make([]float64, len(e.diagonal), len(e.gradient))
	for n, diagonal := range e.diagonal {
		gains[n] = rng.NormFloat64() / math.Sqrt(diagonal)
	}
	upper := e.reduced.RawU()
	rest := make([]float64, len(e.gradient)-len(gains))
	for i := len(rest) - 1; i >= 0; i-- {
		rest[i] = rng.NormFloat64()
		for j := i + 1; j < len(rest); j++ {
			rest[i] -= upper.At(i, j) * rest[j]
		}
		rest[i] /= upper.At(i, i)
	}
	return e.backSubstitute(gains, rest)
}

func (e *normalEquations) backSubstitute(gains, rest []float64) []float64 {
	for n, diagonal := range e.diagonal {
		gains[n] -= floats.Dot(e.cross.RawRowView(n), rest) / diagonal
	}
	return append(gains, rest...)
}

// variances is the diagonal of the inverse.
func (e *normalEquations) variances() []float64 {
	var inverse mat.SymDense
	_ = e.reduced.InverseTo(&inverse) // As in step.
	variances := make([]float64, 0, len(e.gradient))
	for n, diagonal := range e.diagonal {
		row := e.cross.RowView(n)
		variances = append(variances, (1+mat.Inner(row, &inverse, row)/diagonal)/diagonal)
	}
	for i := range inverse.SymmetricDim() {
		variances = append(variances, inverse.At(i, i))
	}
	return variances
}

func (e *normalEquations) logDeterminant() float64 {
	sum := e.reduced.LogDet()
	for _, diagonal := range e.diagonal {
		sum += math.Log(diagonal)
	}
	return sum
}
