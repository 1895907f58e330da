package doa

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
)

const (
	// maxMatrixSteps is exact for small arrays, and ample for maxFronts of large ones.
	maxMatrixSteps = 20
	// extraPasses over the samples, beyond one for each front, take the noise out of them.
	extraPasses = 4
)

// lanczos is the room for decompose.
type lanczos struct {
	basis                 [][]complex128
	diagonal, offDiagonal []float64
	rotation, work        []float64
	// start has no pattern, so that no wave is orthogonal to it.
	start []complex128
}

func newLanczos(elements int, complete bool, fronts int) lanczos {
	steps := fronts + extraPasses
	if complete {
		steps = min(elements, maxMatrixSteps)
	}
	l := lanczos{
		basis: newVectors(steps, elements), diagonal: make([]float64, steps), offDiagonal: make([]float64, steps),
		rotation: make([]float64, steps*steps), work: make([]float64, 2*steps), start: make([]complex128, elements),
	}
	for n := range l.start {
		l.start[n] = cmplx.Rect(1, math.Phi*float64(n*n*n+n))
	}
	return l
}

// decompose finds all fronts and values by Lanczos's method. That needs only a
// few products with the matrix, so its cost on the samples is linear in N.
func (s *subspace) decompose() {
	if s.decomposed {
		return
	}
	s.decomposed = true
	l := &s.lanczos
	for n, scale := range s.whitening {
		s.product[n] = scaled(l.start[n], min(1, scale))
	}
	steps := 0
	for norm := math.Sqrt(energy(s.product)); steps < min(len(l.basis), s.live) && norm > 1e-12*s.trace; steps++ {
		setScaled(l.basis[steps], 1/norm, s.product)
		s.multiply(s.product, l.basis[steps])
		l.diagonal[steps] = real(projectOut(s.product, l.basis[steps]))
		// Exact arithmetic would need only the last two, but strong waves make rounding grow fast.
		for k := steps - 1; k >= 0; k-- {
			projectOut(s.product, l.basis[k])
		}
		projectOut(s.product, l.basis[steps])
		norm = math.Sqrt(energy(s.product))
		l.offDiagonal[steps] = norm
	}
	s.values = [maxFronts + 1]float64{}
	for _, front := range s.fronts {
		clear(front)
	}
	if steps == 0 || !isFinite(l.offDiagonal[steps-1]) {
		return
	}
	if !(gonum.Implementation{}).Dsteqr(lapack.EVTridiag, steps, l.diagonal, l.offDiagonal, l.rotation, steps, l.work) {
		return
	}
	for k := range min(steps, len(s.values)) {
		s.values[k] = l.diagonal[steps-1-k]
	}
	for k, front := range s.fronts[:min(steps, len(s.fronts))] {
		for i, vector := range l.basis[:steps] {
			addScaled(front, complex(l.rotation[i*steps+steps-1-k], 0), vector)
		}
	}
	if s.matrix == nil {
		for n, entry := range s.fronts[0] {
			s.coherentPower[n] = (s.values[0] - s.noise(1)) * squared(entry)
		}
		s.strong = s.snapshots*meanOf(s.coherentPower) > minMagnitudeSignal
	}
}
