package background

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/covariance"
)

const (
	// oneWaveTolerance is the energy that a wave may leave unexplained and still dominate.
	oneWaveTolerance = 0.1
	oneWaveSweeps    = 4
	// The eigenvalues of waves end in a step: stepOverSpread times the spread of
	// those that follow, or down to 1/stepOverNext.
	stepOverSpread = 8
	stepOverNext   = 10
	// noiseSpread, over the root of the snapshots, is the least spread that white noise leaves.
	noiseSpread  = 3
	jacobiSweeps = 4
)

// matrix is the coherences of all pairs of a small array.
type matrix struct {
	rows        [][]complex128
	wave        []complex128
	eigenvalues []float64
}

func newMatrix(elements int) *matrix {
	return &matrix{
		rows: slices.Collect(slices.Chunk(make([]complex128, elements*elements), elements)),
		wave: make([]complex128, elements), eigenvalues: make([]float64, elements),
	}
}

// load leaves the diagonal 0, since unequal noise makes it no part of a wave.
func (m *matrix) load(pairs []covariance.Pair, coherences []complex128) {
	for n, row := range m.rows {
		row[n] = 0
	}
	for p, pair := range pairs {
		m.rows[pair.I][pair.J], m.rows[pair.J][pair.I] = coherences[p], cmplx.Conj(coherences[p])
	}
}

// holdsOneWave fits ρ_ij = g_i·conj(g_j) by least squares, one element at a time.
func (m *matrix) holdsOneWave(snapshots float64) bool {
	var energy, most float64
	start := 0
	for n, row := range m.rows {
		ofRow := signature.Energy(row)
		energy += ofRow / 2
		if ofRow > most {
			start, most = n, ofRow
		}
	}
	if most == 0 {
		return false
	}
	elements := float64(len(m.rows))
	root := math.Sqrt(math.Sqrt(most / (elements - 1)))
	for n, row := range m.rows {
		m.wave[n] = signature.Scaled(row[start], 1/root)
	}
	m.wave[start] = complex(root, 0)
	allowed := allowance((elements*(elements-3)+1)/2, snapshots, oneWaveTolerance*energy)
	for range oneWaveSweeps {
		if m.residual() <= allowed {
			return true
		}
		m.improveWave()
	}
	return m.residual() <= allowed
}

func (m *matrix) improveWave() {
	for i, row := range m.rows {
		m.wave[i] = 0
		var along complex128
		for j, other := range m.wave {
			along += row[j] * other
		}
		// No element holds more of the wave than all of its power.
		m.wave[i] = signature.Scaled(along, 1/max(signature.Energy(m.wave), math.Sqrt(signature.Squared(along)), 1e-12))
	}
}

func (m *matrix) residual() (total float64) {
	for i, row := range m.rows {
		for j := range i {
			total += signature.Squared(row[j] - m.wave[i]*cmplx.Conj(m.wave[j]))
		}
	}
	return total
}

// holdsFewWaves looks for a step in the eigenvalues; those of a diffuse field fall gradually.
// It destroys the matrix.
func (m *matrix) holdsFewWaves(snapshots float64) bool {
	m.diagonalize()
	values, last := m.eigenvalues, len(m.eigenvalues)-1
	for waves := 2; waves < last; waves++ {
		weakest, next := values[waves-1], values[waves]
		spread := max(next-values[last], next*noiseSpread/math.Sqrt(snapshots))
		if weakest >= stepOverNext*next || (2*waves <= last && weakest-next >= stepOverSpread*spread) {
			return true
		}
	}
	return false
}

// diagonalize sets eigenvalues, largest first, by Jacobi's rotations.
func (m *matrix) diagonalize() {
	for n := range m.eigenvalues {
		m.eigenvalues[n] = 1
	}
	for range jacobiSweeps {
		for i := range m.rows {
			for j := range i {
				m.rotate(j, i)
			}
		}
	}
	slices.Sort(m.eigenvalues)
	slices.Reverse(m.eigenvalues)
}

// rotate clears the entry between two elements.
func (m *matrix) rotate(p, q int) {
	const negligible = 1e-12
	entry := m.rows[p][q]
	if signature.Squared(entry) < negligible {
		return
	}
	size := math.Sqrt(signature.Squared(entry))
	ratio := (m.eigenvalues[q] - m.eigenvalues[p]) / (2 * size)
	tan := math.Copysign(1, ratio) / (math.Abs(ratio) + math.Sqrt(1+ratio*ratio))
	cos := 1 / math.Sqrt(1+tan*tan)
	sin := signature.Scaled(entry, tan*cos/size)
	m.eigenvalues[p] -= tan * size
	m.eigenvalues[q] += tan * size
	m.rows[p][q], m.rows[q][p] = 0, 0
	for k, row := range m.rows {
		if k != p && k != q {
			row[p], row[q] = signature.Scaled(row[p], cos)-row[q]*cmplx.Conj(sin), row[p]*sin+signature.Scaled(row[q], cos)
			m.rows[p][k], m.rows[q][k] = cmplx.Conj(row[p]), cmplx.Conj(row[q])
		}
	}
}
