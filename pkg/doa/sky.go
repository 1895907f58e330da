package doa

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/phasor"
)

const (
	// Small arrays can afford a finer grid, which parts close waves better.
	fineSkyStepRad = 0.9
	maxSkyStep     = 0.25
	maxSkyLobes    = 8
	// maxSkyEntries bounds the table, at 8 bytes each.
	maxSkyEntries = 1 << 23
	// maxTableErrorRad is how far the phases across the array may drift with the frequency ratio.
	maxTableErrorRad = 0.3
	// minIndependence is the least part of a direction's response that must lie outside the known waves'.
	minIndependence = 0.02
)

// lobeFinder proposes directions for one more wave.
type lobeFinder interface {
	// lobes returns starting points for the residuals of the fit's last
	// evaluation, best first, with the cost that each would remove. They are valid
	// until the next call.
	lobes(fit *waveFit) []peak
}

// skyTable scores every direction of a grid from a table of the array's response.
type skyTable struct {
	response *response
	// points lie on the unit disc. Each has a cell in a square with an empty border.
	points []point
	cells  []int32
	side   int
	square []float32

	// table is filled on first use, for the frequency ratio tableRatio.
	// powers holds its squared magnitudes, and is nil for ideal elements.
	table, powers []float32
	tableRatio    float64

	explained, norms, free, beamRe, beamIm []float32
	re, im                                 []float64
	steering                               []complex128
	found                                  []peak
}

func skyStep(g *geometry) float64 {
	if len(g.x) <= maxCompleteElements {
		return min(maxSkyStep, fineSkyStepRad/g.rmsBaseline)
	}
	return min(maxSkyStep, gridStepRad/g.rmsBaseline)
}

// skyEntries is about the size of an array's table.
func skyEntries(g *geometry, bounds annulus) float64 {
	step := skyStep(g)
	outer, inner := bounds.rim+step, max(0, bounds.inner-step)
	return float64(len(g.x)) * math.Pi * (outer*outer - inner*inner) / (step * step)
}

func newSkyTable(r *response, bounds annulus) *skyTable {
	step, elements := skyStep(&r.geometry), len(r.x)
	half := int(math.Ceil(1/step)) + 1
	s := &skyTable{
		response: r, side: 2*half + 1, found: make([]peak, 0, maxSkyLobes),
		re: make([]float64, elements), im: make([]float64, elements), steering: make([]complex128, elements),
	}
	for row := 1; row < s.side-1; row++ {
		for column := 1; column < s.side-1; column++ {
			at := point{float64(column - half), float64(row - half)}.times(step)
			// A point just beyond an edge moves onto it, as it may be the nearest to a peak there.
			nearest := bounds.nearest(at)
			if nearest.distance(at) > step/math.Sqrt2 {
				continue
			}
			normal := r.axis.across()
			if r.isLine && math.Abs(nearest.dot(normal)) < step/4 {
				// On a line's axis the slope is 0, so no fit could leave it.
				nearest = bounds.nearest(nearest.plus(normal.times(step / 2)))
			}
			s.points, s.cells = append(s.points, nearest), append(s.cells, int32(row*s.side+column))
		}
	}
	padded := phasor.Padded(len(s.points))
	column := func() []float32 { return make([]float32, padded) }
	s.explained, s.norms, s.free, s.beamRe, s.beamIm = column(), column(), column(), column(), column()
	s.square, s.table = make([]float32, s.side*s.side), make([]float32, 2*elements*padded)
	if !r.isIdeal() {
		s.powers = make([]float32, (elements+1)/2*2*padded)
	}
	return s
}

// tune fills the table for a frequency ratio. Ratios are rounded to fixed
// steps, so that the table does not depend on the windows that came before.
func (s *skyTable) tune(ratio float64) {
	step := min(0.1, maxTableErrorRad/s.response.rmsBaseline)
	ratio = max(step/2, 1-math.Round((1-ratio)/step)*step)
	if ratio == s.tableRatio {
		return
	}
	s.tableRatio = ratio
	padded := len(s.explained)
	for p, at := range s.points {
		s.response.evaluate(s.steering, nil, nil, at.times(ratio), ratio)
		for n, a := range s.steering {
			s.table[2*n*padded+p], s.table[(2*n+1)*padded+p] = float32(real(a)), float32(imag(a))
			if s.powers != nil {
				s.powers[n*padded+p] = float32(squared(a))
			}
		}
	}
}

func (s *skyTable) lobes(fit *waveFit) []peak {
	s.tune(fit.bounds.rim)
	s.measureNorms(fit.amplitudes)
	clear(s.explained)
	for _, residual := range fit.residuals[:fit.rank] {
		s.addBeams(s.explained, 1, residual, fit.amplitudes)
	}
	copy(s.free, s.norms)
	for _, known := range fit.basis[:fit.waves] {
		s.addBeams(s.free, -1, known, fit.amplitudes)
	}
	var best float32
	explained, free, norms := s.explained[:len(s.cells)], s.free[:len(s.cells)], s.norms[:len(s.cells)]
	for p, cell := range s.cells {
		var score float32
		if free[p] > minIndependence*norms[p] {
			score = explained[p] / free[p]
		}
		s.square[cell] = score
		if score > best {
			best = score
		}
	}
	s.found = s.found[:0]
	for p, cell := range s.cells {
		if score := s.square[cell]; score > candidateRatio*best && s.isLocalMaximum(int(cell)) {
			s.insert(peak{s.points[p].times(fit.bounds.rim), float64(score)})
		}
	}
	return s.found
}

// measureNorms sets norms to aᴴa for each direction.
func (s *skyTable) measureNorms(amplitudes []float64) {
	if s.powers == nil {
		var sum float64
		for _, amplitude := range amplitudes {
			sum += amplitude * amplitude
		}
		for p := range s.norms {
			s.norms[p] = float32(sum)
		}
		return
	}
	// The kernel takes two rows at a time, so odd elements pose as imaginary parts.
	even, odd := s.re[:(len(amplitudes)+1)/2], s.im[:(len(amplitudes)+1)/2]
	clear(odd)
	for n, amplitude := range amplitudes {
		if n%2 == 0 {
			even[n/2] = amplitude * amplitude
		} else {
			odd[n/2] = amplitude * amplitude
		}
	}
	phasor.Score(s.response.kernel, s.norms, s.powers, even, odd)
}

// addBeams adds sign·|aᴴ·front|² to dst, for each direction.
func (s *skyTable) addBeams(dst []float32, sign float32, front []complex128, amplitudes []float64) {
	for n, amplitude := range amplitudes {
		s.re[n], s.im[n] = amplitude*real(front[n]), amplitude*imag(front[n])
	}
	phasor.Score(s.response.kernel, s.beamRe, s.table, s.re, s.im)
	for n := range s.re {
		s.re[n] = -s.re[n]
	}
	phasor.Score(s.response.kernel, s.beamIm, s.table, s.im, s.re)
	re, im := s.beamRe[:len(dst)], s.beamIm[:len(dst)]
	for p := range dst {
		dst[p] += sign * (re[p]*re[p] + im[p]*im[p])
	}
}

func (s *skyTable) isLocalMaximum(cell int) bool {
	score := s.square[cell]
	for row := cell - s.side; row <= cell+s.side; row += s.side {
		if s.square[row-1] > score || s.square[row] > score || s.square[row+1] > score {
			return false
		}
	}
	return true
}

// insert keeps found sorted, and drops the weakest when it is full.
func (s *skyTable) insert(p peak) {
	if len(s.found) < cap(s.found) {
		s.found = append(s.found, p)
	} else if p.score <= s.found[len(s.found)-1].score {
		return
	}
	i := len(s.found) - 1
	for ; i > 0 && s.found[i-1].score < p.score; i-- {
		s.found[i] = s.found[i-1]
	}
	s.found[i] = p
}
