package locate

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/ucad-dsp/ucad/internal/position/geodesy"
)

const (
	// A place reaches placeRangeFraction of the range. Across it the bearing turns by under 3°, less than the sites' error.
	placeRangeFraction  = 0.05
	placeSpreadFraction = 0.02
	// maxSpreadM is how far from the middle place another still counts.
	maxSpreadM = 1500e3
	// Directions with under minShare of their place's weight are strays.
	minShare = 0.02
	// fadedRad is the error that a bearing has grown when it is forgotten.
	fadedRad = 45 * radiansPerDegree

	maxTransmitters = 4
	// A transmitter explains the lines within explainedScales of it.
	explainedScales = 3
	// strayChance is the chance that a line belongs to no transmitter.
	strayChance = 0.25
	// A further transmitter needs minFurtherPlaces, and either strong evidence, or
	// some evidence from nearly as many places as the first, and as have a direction left.
	minFurtherPlaces           = 3
	strongLog, someLog         = 7, 1
	nearlyAll                  = 0.75
	maxFurtherScalesOfTheFirst = 1.5
)

// solver makes the fixes of one frequency.
type solver struct {
	*evidence
	maxAge time.Duration
	nowS   float64
	scales []scale
	plane  geodesy.Plane
}

// solve changes the evidence, so it wants a copy.
func solve(e *evidence, config Config, nowS float64) []Fix {
	if len(e.Places) == 0 {
		return nil
	}
	s := &solver{evidence: e, maxAge: config.MaxAge, nowS: nowS, scales: scalesFor(config.SiteErrorDeg)}
	s.choosePlane()
	first := s.poolByRange(config)
	if first == nil {
		return []Fix{s.fixFromOnePlace()}
	}

	lines := s.lines()
	found := s.findFurther(first, lines)
	var fixes []Fix
	for i, own := range assign(found, lines) {
		if len(own) > 0 {
			fixes = append(fixes, s.fix(found[i].sharpen(own, s.scales)))
		}
	}
	slices.SortStableFunc(fixes, func(a, b Fix) int { return cmp.Compare(b.support, a.support) })
	// A further direction without a range is as likely a reflection, or noise.
	return append(fixes[:1], slices.DeleteFunc(fixes[1:], func(f Fix) bool { return !f.Bounded })...)
}

// choosePlane centres on the median place, and drops places too far away to hear the same transmitter.
func (s *solver) choosePlane() {
	median := func(coordinate func(r3.Vec) float64) float64 {
		values := make([]float64, len(s.Places))
		for i := range values {
			values[i] = coordinate(s.Places[i].At)
		}
		slices.Sort(values)
		return values[len(values)/2]
	}
	middle := r3.Vec{
		X: median(func(v r3.Vec) float64 { return v.X }),
		Y: median(func(v r3.Vec) float64 { return v.Y }),
		Z: median(func(v r3.Vec) float64 { return v.Z }),
	}
	middle = s.Places[nearest(s.Places, middle, math.Inf(1))].At
	s.Places = slices.DeleteFunc(s.Places, func(p place) bool { return r3.Norm(r3.Sub(p.At, middle)) > maxSpreadM })
	s.plane = geodesy.NewPlane(geodesy.Beneath(middle))
}

// poolByRange pools the places, and returns a sketch of the best transmitter, or nil if they are all one.
// The size of a place depends on the range, so the first sketch goes by their spread.
func (s *solver) poolByRange(config Config) *estimate {
	stored := s.evidence
	var spreadM float64
	for _, p := range stored.Places {
		spreadM = max(spreadM, r3.Norm(r3.Sub(p.At, stored.Places[0].At)))
	}
	// sketchOf spares the work where pooling has changed little.
	var sketched *estimate
	sketchOf := func(radiusM func(r3.Vec) float64) *estimate {
		s.evidence = stored.clone()
		s.Places = pool(s.Places, radiusM, s.maxAge)
		if len(s.Places) == 1 {
			return nil
		}
		if sketched == nil || math.Abs(float64(len(s.Places))/float64(sketched.model.places)-1) > 0.2 {
			sketched = sketch(s.lines(), s.scales)
		}
		return sketched
	}
	rough := sketchOf(func(r3.Vec) float64 { return placeSpreadFraction * spreadM })
	if rough == nil {
		return nil
	}
	fraction := placeRangeFraction
	if config.SiteErrorDeg > 0 {
		fraction = min(fraction, config.SiteErrorDeg*radiansPerDegree)
	}
	return sketchOf(func(at r3.Vec) float64 {
		x, y := s.plane.Project(at)
		return fraction * rough.at.distance(point{x, y})
	})
}

func (s *solver) lines() []line {
	lines := make([]line, 0, len(s.Places))
	for i, p := range s.Places {
		var total float64
		for _, d := range p.Directions {
			total += d.weightAt(s.nowS, s.maxAge)
		}
		for j := range p.Directions {
			d := &p.Directions[j]
			l := line{place: i, source: d, share: d.weightAt(s.nowS, s.maxAge) / total}
			l.from.x, l.from.y = s.plane.Project(d.From)
			l.along.x, l.along.y = s.plane.ProjectDirection(d.From, d.Along)
			fading := max(0, 2*age(d.LatestS, s.nowS, s.maxAge)-1)
			l.floorRad = max(scalePerSigma*math.Sqrt(d.VarianceRad2), fadedRad*fading*fading)
			if l.share >= minShare {
				lines = append(lines, l)
			}
		}
	}
	return lines
}

// missScales is how far the line passes from the transmitter, in scales of its error.
func (e *estimate) missScales(l *line) float64 {
	return math.Abs(l.residualRad(e.at)) / max(e.scaleRad, l.floorRad)
}

// unexplained leaves out each place's line to this transmitter, and its rivals.
func (e *estimate) unexplained(lines []line) []line {
	var rest []line
	for place := range byPlace(lines) {
		closest := slices.MinFunc(place, func(a, b line) int { return cmp.Compare(e.missScales(&a), e.missScales(&b)) })
		for _, l := range place {
			isRival := closest.source.Ambiguity > 0.5 && l.source.Ambiguity > 0.5
			if !e.explains(closest) || l != closest && !isRival {
				rest = append(rest, l)
			}
		}
	}
	return rest
}

func (e *estimate) explains(l line) bool { return e.missScales(&l) < explainedScales }

// distinct reports whether the earlier transmitters leave enough of this one's lines unexplained.
// Otherwise it is only their scatter.
func (e *estimate) distinct(earlier []*estimate) bool {
	var own int
	for _, l := range e.model.lines {
		if e.explains(l) && !slices.ContainsFunc(earlier, func(other *estimate) bool { return other.explains(l) }) {
			own++
		}
	}
	return 2*own >= e.agreeing
}

// findFurther looks for transmitters in what the earlier ones leave unexplained.
func (s *solver) findFurther(first *estimate, lines []line) []*estimate {
	// The errors are the sites', so another transmitter's are not much larger.
	scales := slices.DeleteFunc(slices.Clone(s.scales), func(c scale) bool { return c.rad > maxFurtherScalesOfTheFirst*first.scaleRad })
	found := []*estimate{first}
	for len(found) < maxTransmitters {
		lines = found[len(found)-1].unexplained(lines)
		if countPlaces(lines) < minFurtherPlaces {
			break
		}
		next := sketch(slices.Clone(lines), scales)
		unanimous := float64(next.agreeing) >= nearlyAll*float64(max(next.model.places, first.agreeing))
		strong := next.logEvidence*min(first.independence(), next.independence()) > strongLog
		if next.agreeing < minFurtherPlaces || next.logEvidence < someLog || !strong && !unanimous || !next.distinct(found) {
			break
		}
		found = append(found, next)
	}
	return found
}

func countPlaces(lines []line) (places int) {
	for range byPlace(lines) {
		places++
	}
	return places
}

// assign gives each transmitter the lines that it explains or passes closest to. One that
// another explains as well counts for less, since taking only the closer ones would push the two apart.
func assign(found []*estimate, lines []line) [][]line {
	own := make([][]line, len(found))
	densities := make([]float64, len(found))
	for _, l := range lines {
		for i, e := range found {
			densities[i] = tDensity(l.residualRad(e.at), max(e.scaleRad, l.floorRad)) * float64(e.agreeing)
		}
		closest, total := floats.MaxIdx(densities), floats.Sum(densities)
		for i, e := range found {
			if i == closest || e.explains(l) {
				others := (total - densities[i]) / float64(found[0].model.places)
				l.claimed = others / (others + strayChance)
				own[i] = append(own[i], l)
			}
		}
	}
	return own
}
