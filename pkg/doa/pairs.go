package doa

import (
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/phasor"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/covariance"
)

const (
	// maxCompleteElements is the largest array of which every pair is taken.
	maxCompleteElements = 12
	// maxCompleteModelCircle is the same for a circle with coupling or a table.
	maxCompleteModelCircle = 32
	// maxPlainChordWavelengths is the longest baseline whose phase cannot wrap
	// (the paper's equation 4), with 1% for channels just above the centre.
	maxPlainChordWavelengths = 0.505
)

// plan lists the pairs to accumulate: first the main ones, which give the
// estimate, then the short ones, which only resolve wrapping, then the subset's.
type plan struct {
	pairs []covariance.Pair
	// complete means that the main pairs are all pairs; otherwise they cross the circle.
	complete    bool
	main, short int
	// subset indexes pairs.
	subset []int
}

// newPlan gives an array that only the general path serves all its pairs.
func newPlan(config Config, modelOnly bool) plan {
	n := config.Elements
	p := plan{complete: modelOnly || n <= maxCompleteElements}
	if p.complete {
		for i := range n {
			p.addRow(i, n)
		}
	} else {
		p.addRun(n/2, (n+1)/2)
	}
	p.main = len(p.pairs)
	if !p.complete && config.ChordWavelengths(n/2) > maxPlainChordWavelengths {
		stride := 1
		for config.ChordWavelengths(stride+1) <= maxPlainChordWavelengths {
			stride++
		}
		p.short = n / 2
		p.addRun(stride, p.short)
	}
	if config.Refine == RefineSubset && !modelOnly {
		p.addSubset(config.Subset)
	}
	return p
}

func (p *plan) addRow(i, elements int) {
	for j := i + 1; j < elements; j++ {
		p.pairs = append(p.pairs, covariance.Pair{I: i, J: j})
	}
}

// addRun adds neighbouring pairs of one stride, which the kernels read as whole
// vectors. Half a turn of them covers every orientation of the baseline.
func (p *plan) addRun(stride, count int) {
	for i := range count {
		p.pairs = append(p.pairs, covariance.Pair{I: i, J: i + stride})
	}
}

func (p *plan) addSubset(elements []int) {
	for a, i := range elements {
		for _, j := range elements[a+1:] {
			pair := covariance.Pair{I: i, J: j}
			index := slices.Index(p.pairs, pair)
			if index < 0 {
				index, p.pairs = len(p.pairs), append(p.pairs, pair)
			}
			p.subset = append(p.subset, index)
		}
	}
}

// pairSet is a list of pairs, with their baselines and this window's coherences.
type pairSet struct {
	*phasor.List
	pairs []covariance.Pair
	// rmsBaseline, in radians, sets the width of the likelihood's main lobe.
	rmsBaseline float64
}

func newPairSet(circle array.Circle, pairs []covariance.Pair) *pairSet {
	set := &pairSet{List: phasor.NewList(len(pairs)), pairs: pairs}
	var total float64
	for k, pair := range pairs {
		xi, yi := circle.Position(pair.I)
		xj, yj := circle.Position(pair.J)
		set.X[k], set.Y[k] = xi-xj, yi-yj
		total += set.X[k]*set.X[k] + set.Y[k]*set.Y[k]
	}
	set.rmsBaseline = math.Sqrt(total / float64(len(pairs)))
	return set
}

// load copies the set's coherences from those of all pairs, starting at first.
func (s *pairSet) load(c *coherences, first int) {
	copy(s.Re, c.re[first:][:len(s.pairs)])
	copy(s.Im, c.im[first:][:len(s.pairs)])
}

func (s *pairSet) count() float64 { return float64(len(s.pairs)) }
