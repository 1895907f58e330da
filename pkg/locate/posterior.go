package locate

import (
	"cmp"
	"container/heap"
	"math"
	"slices"
)

const (
	// The aperture is a little more than the places' RMS distance from their middle.
	aperturePerSpread = 1.5
	// farPrior is the chance that the range has nothing to do with the aperture.
	farPrior = 0.1
	// The search reaches that many apertures each way, and at most maxReachM.
	reachApertures = 256
	maxReachM      = 1500e3
	// A cell is split while it may hold more than a part of the posterior, within a budget of cells.
	// The posterior of many places is a plain bell, which needs fewer cells.
	coarsePart, finePart, bellPart = 0.06, 0.004, 0.01
	maxCells                       = 4000
	// priorStep is how large a cell may be against its distance, for the prior to be level across it.
	priorStep = 0.75
	// slackPerSize reaches beyond a cell's corners, since a large cell spans more than its size over its range.
	slackPerSize = 0.85
	// Cells with less than faintPart of the posterior are dropped.
	faintPart = 1e-5
)

// cell is a square of the map.
type cell struct {
	centre point
	sizeM  float64
	// logMass is its prior probability times the likelihood.
	logMass float64
	// probability is set once the search is over.
	probability float64
}

// prior is level among the places, and falls with the cube of the range beyond them.
// A small part falls only with the square, so that an ellipse is long where the bearings allow any range.
type prior struct {
	centre    point
	apertureM float64
}

func priorOf(lines []line) prior {
	var p prior
	var places float64
	for _, l := range lines {
		p.centre.x += l.share * l.from.x
		p.centre.y += l.share * l.from.y
		places += l.share
	}
	p.centre = point{p.centre.x / places, p.centre.y / places}
	for _, l := range lines {
		p.apertureM += l.share * square(l.from.distance(p.centre))
	}
	p.apertureM = max(minPlaceM, aperturePerSpread*math.Sqrt(p.apertureM/places))
	return p
}

func (p *prior) rangeM(at point) float64 { return math.Hypot(p.apertureM, at.distance(p.centre)) }

func (p *prior) logMass(c *cell) float64 {
	rangeM := p.rangeM(c.centre)
	near, far := p.apertureM/rangeM, 1/math.Log(reachApertures)
	return math.Log(square(c.sizeM/rangeM) / (2 * math.Pi) * ((1-farPrior)*near + farPrior*far))
}

// search is a quadtree that always splits the cell that may hold the most, after the oct-tree
// sampling of Lomax and Curtis (2001). Its cells are judged hopefully, so that no narrow peak is missed.
type search struct {
	*model
	prior  prior
	leaves leaves
}

type leaves []cell

func (l leaves) Len() int           { return len(l) }
func (l leaves) Less(i, j int) bool { return l[i].logMass > l[j].logMass }
func (l leaves) Swap(i, j int)      { l[i], l[j] = l[j], l[i] }
func (l *leaves) Push(c any)        { *l = append(*l, c.(cell)) }

func (l *leaves) Pop() any {
	last := (*l)[len(*l)-1]
	*l = (*l)[:len(*l)-1]
	return last
}

func newSearch(m *model) *search {
	s := &search{model: m, prior: priorOf(m.lines)}
	s.cover(cell{centre: s.prior.centre, sizeM: 2 * min(maxReachM, reachApertures*s.prior.apertureM)})
	heap.Init(&s.leaves)
	return s
}

func (s *search) cover(c cell) {
	if c.sizeM < priorStep*s.prior.rangeM(c.centre) {
		s.leaves = append(s.leaves, s.hopeful(c))
		return
	}
	for _, quarter := range c.quarters() {
		s.cover(quarter)
	}
}

func (c *cell) quarters() [4]cell {
	var quarters [4]cell
	for i := range quarters {
		east, north := float64(i%2)-0.5, float64(i/2)-0.5
		quarters[i] = cell{centre: point{c.centre.x + east*c.sizeM/2, c.centre.y + north*c.sizeM/2}, sizeM: c.sizeM / 2}
	}
	return quarters
}

func (s *search) hopeful(c cell) cell {
	c.logMass = s.prior.logMass(&c) + s.independence*s.logLikelihood(c.centre, slackPerSize*c.sizeM)
	return c
}

// refine splits cells until none may hold more than that part.
func (s *search) refine(part float64) {
	// A running total would cancel badly, as hopeful masses shrink by many orders. It is renewed in batches.
	for len(s.leaves) < maxCells {
		limit := logSum(s.leaves) + math.Log(part)
		if s.leaves[0].logMass <= limit {
			return
		}
		for batch := 0; batch < 16 && s.leaves[0].logMass > limit; batch++ {
			s.splitLargest()
		}
	}
}

func (s *search) splitLargest() {
	largest := heap.Pop(&s.leaves).(cell)
	for _, quarter := range largest.quarters() {
		heap.Push(&s.leaves, s.hopeful(quarter))
	}
}

func logSum(cells []cell) float64 {
	largest := math.Inf(-1)
	for i := range cells {
		largest = max(largest, cells[i].logMass)
	}
	var sum float64
	for i := range cells {
		if below := cells[i].logMass - largest; below > -20 {
			sum += math.Exp(below)
		}
	}
	return largest + math.Log(sum)
}

// posterior is the cells that matter, with their probabilities, densest first.
type posterior struct {
	cells []cell
	// logEvidence is the Bayes factor for a transmitter, against bearings that are all random.
	logEvidence float64
}

// posterior judges the cells at their centres.
func (s *search) posterior() posterior {
	faint := logSum(s.leaves) + math.Log(faintPart)
	var p posterior
	for _, c := range s.leaves {
		if c.logMass > faint {
			c.logMass = s.prior.logMass(&c) + s.independence*s.logLikelihood(c.centre, 0)
			p.cells = append(p.cells, c)
		}
	}
	p.logEvidence = logSum(p.cells)
	for i := range p.cells {
		p.cells[i].probability = math.Exp(p.cells[i].logMass - p.logEvidence)
	}
	slices.SortFunc(p.cells, func(a, b cell) int { return cmp.Compare(b.density(), a.density()) })
	return p
}

func (c *cell) density() float64 { return c.probability / square(c.sizeM) }

func (p *posterior) mode() point { return p.cells[0].centre }
