package locate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	polishSteps = 12
	// Lines that scatter by well under meetingScales meet in a point.
	meetingScales = 0.2
	// farM stands for a transmitter too far away to have any parallax.
	farM = 1e10
	// minCorrelatedPlaces is how many places it takes to tell whether neighbours share errors.
	minCorrelatedPlaces = 16
	// However much they share, they count as minIndependentPlaces.
	minIndependentPlaces = 8

	// The gains are in log likelihood, over a transmitter without parallax.
	clearGainLog, slightGainLog = 2, 0.1
	minEvidenceLog              = -2
	minParallaxRad              = 1.5 * radiansPerDegree
	// Places well within sharedParallaxRad of each other share an error of sharedScales.
	sharedScales      = 0.7
	sharedParallaxRad = 15 * radiansPerDegree
)

// estimate is one transmitter on the plane.
type estimate struct {
	model *model
	prior prior
	posterior
	at                      point
	scaleRad, outlierChance float64
	// agreeing counts the places with a line that it explains.
	agreeing int
}

// sketch is a quick, rough estimate. Its search makes do with every second scale.
func sketch(lines []line, scales []scale) *estimate {
	var fewer []scale
	for i, s := range scales {
		if i%2 == 0 || len(scales) < unknownScales/2 {
			fewer = append(fewer, s)
		}
	}
	s := newSearch(newModel(lines, fewer))
	s.refine(coarsePart)
	return newEstimate(s, newModel(lines, scales))
}

func newEstimate(s *search, m *model) *estimate {
	e := &estimate{model: m, prior: s.prior, posterior: s.posterior()}
	e.at = e.core()
	e.scaleRad, e.outlierChance = m.errorsAt(e.at)
	e.polish()
	e.scaleRad, e.outlierChance = m.errorsAt(e.at)
	for place := range byPlace(m.lines) {
		if slices.ContainsFunc(place, e.explains) {
			e.agreeing++
		}
	}
	return e
}

// sharpen estimates again from these lines, finely, starting from what the sketch has shown.
func (e *estimate) sharpen(lines []line, scales []scale) *estimate {
	m := newModel(lines, scales)
	m.independence = independence(m.weigh(e.at, e.scaleRad, e.outlierChance))
	part := finePart
	if m.places >= minCorrelatedPlaces {
		m.dropUnlikelyScales(e.at)
		part = bellPart
	}
	s := newSearch(m)
	s.refine(part)
	return newEstimate(s, m)
}

func (e *estimate) weighed() []weighed { return e.model.weigh(e.at, e.scaleRad, e.outlierChance) }

// polish moves the fix to the peak of the likelihood, as far as the lines meet there much better than
// the scale lets one expect. So two bearings give their crossing, and exact ones the exact place.
func (e *estimate) polish() {
	region, peak := e.ellipseAround(e.at, coverage), *e
	var scatter2 float64
	for range polishSteps {
		var next point
		next, scatter2 = peak.newtonStep()
		// A step that leaves the posterior is running to a station, or to infinity.
		if radius2 := region.radius2(next); math.IsNaN(radius2) || radius2 > 1 {
			return
		}
		peak.at = next
	}
	part := 1 / (1 + square(scatter2/square(meetingScales*e.scaleRad)))
	e.at = point{e.at.x + part*(peak.at.x-e.at.x), e.at.y + part*(peak.at.y-e.at.y)}
}

// newtonStep is one of Gauss-Newton, and gives the weighted mean square of the residuals before it.
func (e *estimate) newtonStep() (next point, scatter2 float64) {
	var xx, xy, yy, x, y, total float64
	for _, w := range e.weighed() {
		range2 := square(e.at.distance(w.from))
		slopeX, slopeY, weight := (w.from.y-e.at.y)/range2, (e.at.x-w.from.x)/range2, w.weight()
		xx, xy, yy = xx+weight*slopeX*slopeX, xy+weight*slopeX*slopeY, yy+weight*slopeY*slopeY
		x, y = x-weight*slopeX*w.residualRad, y-weight*slopeY*w.residualRad
		scatter2, total = scatter2+weight*square(w.residualRad), total+weight
	}
	determinant := xx*yy - xy*xy
	return point{e.at.x + (yy*x-xy*y)/determinant, e.at.y + (xx*y-xy*x)/determinant}, scatter2 / total
}

func (e *estimate) independence() float64 { return independence(e.weighed()) }

// independence is the effective number of places over their real number, from the correlation
// of neighbours' errors. A reflecting wall or a compass error lasts for a stretch of road.
func independence(lines []weighed) float64 {
	var pulls []float64
	var froms []point
	for i, w := range lines {
		if i == 0 || lines[i-1].place != w.place {
			pulls, froms = append(pulls, 0), append(froms, w.from)
		}
		pulls[len(pulls)-1] += w.weight() * w.residualRad * w.scaleRad
	}
	if len(pulls) < minCorrelatedPlaces {
		return 1
	}
	// An error that all places share turns the lines around the fix, and hardly moves it.
	floats.AddConst(-floats.Sum(pulls)/float64(len(pulls)), pulls)
	var cross, power float64
	for i, pull := range pulls {
		neighbour, nearest2 := 0, math.Inf(1)
		for j, from := range froms {
			if apart2 := square(from.x-froms[i].x) + square(from.y-froms[i].y); j != i && apart2 < nearest2 {
				neighbour, nearest2 = j, apart2
			}
		}
		cross += pull * pulls[neighbour]
		power += (square(pull) + square(pulls[neighbour])) / 2
	}
	// Independent errors reach about 1/√n by chance, and errors of nearly nothing tell nothing.
	n := float64(len(pulls))
	correlation := cross / (power + 0.01*n)
	if correlation < 1.5/math.Sqrt(n) {
		return 1
	}
	// The fit has taken up the slowest part of the errors.
	correlation += 5 / n
	return max(minIndependentPlaces/n, (1-correlation)/(1+correlation))
}

// farthest finds the direction in which a transmitter without parallax fits best.
func (e *estimate) farthest() (angleRad, logLikelihood float64) {
	at := func(angleRad float64) float64 {
		sin, cos := math.Sincos(angleRad)
		return e.model.logLikelihood(point{farM * cos, farM * sin}, 0)
	}
	logLikelihood = math.Inf(-1)
	try := func(candidateRad float64) {
		if log := at(candidateRad); log > logLikelihood {
			angleRad, logLikelihood = candidateRad, log
		}
	}
	lines := e.model.lines
	for i := 0; i < len(lines); i += 1 + len(lines)/24 {
		try(math.Atan2(lines[i].along.y, lines[i].along.x))
	}
	for stepRad := 0.2; stepRad > 1e-4; stepRad *= 0.7 {
		from := angleRad
		try(from - stepRad)
		try(from + stepRad)
	}
	return angleRad, logLikelihood
}

// parallaxRad is the RMS angle between the believed places, as seen from a point.
func (e *estimate) parallaxRad(from point) float64 {
	var sum point
	var total float64
	for _, w := range e.model.weigh(from, e.scaleRad, e.outlierChance) {
		// Doubled angles, because places on opposite sides give no more range than those on one.
		sin, cos := math.Sincos(2 * math.Atan2(from.y-w.from.y, from.x-w.from.x))
		sum, total = point{sum.x + w.belief*cos, sum.y + w.belief*sin}, total+w.belief
	}
	return math.Sqrt(max(0, 1-math.Hypot(sum.x, sum.y)/total) / 2)
}

// bounded reports whether the bearings converge: clearly, or at least somewhat and from places that are
// seen apart. Otherwise only the prior gives a range. farLog is the likelihood without any parallax.
func (e *estimate) bounded(farLog float64) bool {
	peak, peakLog := e.at, e.model.independence*e.model.logLikelihood(e.at, 0)
	for _, c := range e.cells {
		if log := c.logMass - e.prior.logMass(&c); log > peakLog {
			peak, peakLog = c.centre, log
		}
	}
	// Bearings that are better explained as noise give no fix either.
	if e.logEvidence < minEvidenceLog {
		return false
	}
	gain := peakLog - e.model.independence*farLog
	return gain > clearGainLog || gain > slightGainLog && min(e.parallaxRad(peak), e.parallaxRad(e.at)) > minParallaxRad
}

// region is the 95% ellipse. Paths that leave the transmitter side by side pass the same
// obstacles, and the error that they share does not show in their scatter, so it is added.
func (e *estimate) region() ellipse {
	region := e.ellipseAround(e.at, coverage)
	sharedRad := sharedScales * e.scaleRad * math.Exp(-square(e.parallaxRad(e.at)/sharedParallaxRad))
	acrossX, acrossY := sharedRad*(e.prior.centre.y-e.at.y), sharedRad*(e.at.x-e.prior.centre.x)
	sigmas2 := -2 * math.Log(1-coverage)
	region.xx += sigmas2 * acrossX * acrossX
	region.xy += sigmas2 * acrossX * acrossY
	region.yy += sigmas2 * acrossY * acrossY
	return region
}
