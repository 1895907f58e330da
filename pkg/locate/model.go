package locate

import (
	"iter"
	"math"
	"slices"
)

const (
	// tDensityGain is 2π times the constant of Student's t with 3 degrees of freedom, 6√3/π.
	tDensityGain = 12 * 1.7320508075688772
	// scalePerSigma is the scale of the t distribution that best fits a normal one.
	scalePerSigma = 0.83

	// An unknown scale lies between lowScaleDeg and highScaleDeg, more likely near the first. Below that its prior falls as the power
	// scaleFalloff, since errors that a few places share do not show in their scatter.
	lowScaleDeg, highScaleDeg = 5 * scalePerSigma, 30
	scaleFalloff              = 9
	unknownScales             = 12

	outlierLevels = 3
	// productPlaces is how many likelihoods can be multiplied within the range of a float64.
	productPlaces = 48
	// A scale that is negligibleLog below the best at the mode is left out of the fine search.
	negligibleLog = 7
)

// outlierChances are the chances that a place is plain wrong, and their priors. The
// last is for a frequency on which most places hear another transmitter.
func outlierChances() (chances, priors [outlierLevels]float64) {
	return [...]float64{0.05, 0.22, 0.6}, [...]float64{0.7, 0.29, 0.01}
}

// scale is one hypothesis on the size of the errors.
type scale struct{ rad, prior float64 }

func scalesFor(siteErrorDeg float64) []scale {
	if siteErrorDeg > 0 {
		// A stated error may be too hopeful, and enough places can show that.
		stated := scalePerSigma * siteErrorDeg * radiansPerDegree
		scales := []scale{{stated, 1}}
		for rad, prior := 2*stated, 0.02; rad < highScaleDeg*radiansPerDegree; rad, prior = 2*rad, prior/8 {
			scales = append(scales, scale{rad, prior})
		}
		return scales
	}
	scales := make([]scale, unknownScales)
	for i := range scales {
		deg := highScaleDeg * math.Exp2(-float64(i)/2)
		scales[i] = scale{deg * radiansPerDegree, min(math.Pow(deg/lowScaleDeg, scaleFalloff), math.Sqrt(lowScaleDeg/deg))}
	}
	return scales
}

// point is in metres east and north on the plane of one frequency.
type point struct{ x, y float64 }

func (p point) distance(q point) float64 { return math.Sqrt(square(p.x-q.x) + square(p.y-q.y)) }

func square(x float64) float64 { return x * x }

// line is a direction on the plane. Those of one place follow each other.
type line struct {
	from, along point
	// floorRad is the least scale of its error, and share its part of the place's weight.
	floorRad, share float64
	// claimed is the probability that the line belongs to another transmitter, if not to this one.
	claimed float64
	place   int
	source  *direction
}

// residualRad is the angle from the line to a point, positive if the point is to its left.
func (l *line) residualRad(to point) float64 {
	x, y := to.x-l.from.x, to.y-l.from.y
	return math.Atan2(l.along.x*y-l.along.y*x, l.along.x*x+l.along.y*y)
}

// model is the likelihood of one transmitter's position, against bearings that are all random.
type model struct {
	lines  []line
	places int
	// independence is the power that the likelihood is raised to: below 1 where neighbours share errors.
	independence float64

	scales []scale
	// terms hold each line's t density at each scale. logPriors and the scratch below are by scale.
	terms     []term
	logPriors [][outlierLevels]float64
	densities []float64
	products  [][outlierLevels]float64
	logs      [][outlierLevels]float64
}

// term gives the density, relative to the uniform one, as gain / (width + residual²)².
type term struct{ gain, width float64 }

// newModel takes the lines, and makes the shares of each place add up to 1.
func newModel(lines []line, scales []scale) *model {
	m := &model{lines: lines, independence: 1}
	for place := range byPlace(lines) {
		var total float64
		for _, l := range place {
			total += l.share
		}
		for i := range place {
			place[i].share /= total
		}
		m.places++
	}
	var total float64
	for _, s := range scales {
		total += s.prior
	}
	scales = slices.Clone(scales)
	for i := range scales {
		scales[i].prior /= total
	}
	m.setScales(scales)
	return m
}

// byPlace yields the lines of each place.
func byPlace(lines []line) iter.Seq[[]line] {
	return func(yield func([]line) bool) {
		for first, next := 0, 1; first < len(lines); next++ {
			if next < len(lines) && lines[next].place == lines[first].place {
				continue
			}
			if !yield(lines[first:next]) {
				return
			}
			first = next
		}
	}
}

func (m *model) setScales(scales []scale) {
	n := len(scales)
	m.scales, m.terms, m.densities = scales, make([]term, 0, n*len(m.lines)), make([]float64, n)
	m.logPriors, m.products, m.logs = make([][outlierLevels]float64, n), make([][outlierLevels]float64, n), make([][outlierLevels]float64, n)
	for _, l := range m.lines {
		for _, s := range scales {
			rad := max(s.rad, l.floorRad)
			m.terms = append(m.terms, term{gain: l.share * (1 - l.claimed) * tDensityGain * rad * rad * rad, width: 3 * rad * rad})
		}
	}
	_, priors := outlierChances()
	for i, s := range scales {
		for level, prior := range priors {
			m.logPriors[i][level] = math.Log(s.prior * prior)
		}
	}
}

// logLikelihood is summed over the scales and the chances of outliers. With slackM above 0,
// each line is granted that much of a miss, which gives about the best within that radius.
func (m *model) logLikelihood(at point, slackM float64) float64 {
	chances, _ := outlierChances()
	n := len(m.scales)
	densities, products := m.densities[:n], m.products[:n]
	clear(m.logs)
	m.resetProducts()
	pending := 0
	for i := range m.lines {
		l := &m.lines[i]
		x, y := at.x-l.from.x, at.y-l.from.y
		nearness := 1 / math.Sqrt(x*x+y*y+1e-12)
		// The chord stands for the angle. They differ only where the density is that of outliers.
		chord2 := 2 - 2*nearness*(x*l.along.x+y*l.along.y) - square(slackM*nearness)
		if chord2 < 0 {
			chord2 = 0
		}
		terms := m.terms[i*n:][:n]
		if i+1 < len(m.lines) && m.lines[i+1].place == l.place {
			for s, t := range terms {
				densities[s] += t.gain / square(t.width+chord2)
			}
			continue
		}
		for s, t := range terms {
			density, product := densities[s]+t.gain/square(t.width+chord2), &products[s]
			densities[s] = 0
			product[0] *= chances[0] + (1-chances[0])*density
			product[1] *= chances[1] + (1-chances[1])*density
			product[2] *= chances[2] + (1-chances[2])*density
		}
		pending++
		if pending == productPlaces && i+1 < len(m.lines) {
			m.foldProducts()
			pending = 0
		}
	}
	m.foldProducts()
	return m.marginalize()
}

func (m *model) resetProducts() {
	for s := range m.products {
		m.products[s] = [...]float64{1, 1, 1}
	}
}

func (m *model) foldProducts() {
	for s := range m.products {
		for level, product := range m.products[s] {
			m.logs[s][level] += math.Log(product)
		}
	}
	m.resetProducts()
}

// marginalize leaves each hypothesis's log posterior in logs, and returns the log of their sum.
func (m *model) marginalize() float64 {
	best := math.Inf(-1)
	for s := range m.logs {
		for level, log := range m.logs[s] {
			m.logs[s][level] = log + m.logPriors[s][level]
			best = max(best, m.logs[s][level])
		}
	}
	var sum float64
	for s := range m.logs {
		for _, log := range m.logs[s] {
			if log > best-negligibleLog {
				sum += math.Exp(log - best)
			}
		}
	}
	return best + math.Log(sum)
}

// errorsAt estimates the scale and the chance of outliers, for a transmitter at that point.
func (m *model) errorsAt(at point) (scaleRad, outlierChance float64) {
	total := m.logLikelihood(at, 0)
	chances, _ := outlierChances()
	var logScale float64
	for s := range m.logs {
		for level, log := range m.logs[s] {
			probability := math.Exp(log - total)
			logScale += probability * math.Log(m.scales[s].rad)
			outlierChance += probability * chances[level]
		}
	}
	return math.Exp(logScale), outlierChance
}

// dropUnlikelyScales speeds up a model of many places, whose scatter has settled the scale.
func (m *model) dropUnlikelyScales(mode point) {
	total := m.logLikelihood(mode, 0)
	var kept []scale
	for s := range m.logs {
		if slices.Max(m.logs[s][:]) > total-negligibleLog {
			kept = append(kept, m.scales[s])
		}
	}
	m.setScales(kept)
}

// tDensity is relative to the uniform density on the circle.
func tDensity(residualRad, scaleRad float64) float64 {
	return tDensityGain * scaleRad * square(scaleRad/(3*square(scaleRad)+square(residualRad)))
}

// weighed is a line as a transmitter at some point sees it.
type weighed struct {
	*line
	residualRad, scaleRad float64
	// belief is the probability that this line is its place's way to the transmitter.
	belief float64
}

// weight is that of iteratively reweighted least squares, per square radian.
func (w *weighed) weight() float64 {
	return w.belief * 4 / (3*square(w.scaleRad) + square(w.residualRad))
}

func (m *model) weigh(at point, scaleRad, outlierChance float64) []weighed {
	all := make([]weighed, 0, len(m.lines))
	for place := range byPlace(m.lines) {
		first, total := len(all), outlierChance
		for i := range place {
			w := weighed{line: &place[i], residualRad: place[i].residualRad(at), scaleRad: max(scaleRad, place[i].floorRad)}
			w.belief = (1 - outlierChance) * w.share * (1 - w.claimed) * tDensity(w.residualRad, w.scaleRad)
			total += w.belief
			all = append(all, w)
		}
		for i := first; i < len(all); i++ {
			all[i].belief /= total
		}
	}
	return all
}
