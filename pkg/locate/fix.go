package locate

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/internal/position/geodesy"
)

// Fix is where a transmitter is.
type Fix struct {
	// FrequencyHz is the mean of the bearings', or 0 when unknown.
	FrequencyHz float64
	// ChannelHz names the frequency for as long as it has bearings: it is that of the first.
	ChannelHz float64
	// Time is that of the latest bearing, or zero when unknown.
	Time time.Time
	// Bearings and Places count the evidence that was weighed, outliers included.
	Bearings, Places int

	// Bounded says that the bearings give a range. Without it, the coordinates are the
	// middle of the places, BearingDeg is the way from there, and there is no ellipse.
	Bounded                   bool
	LatitudeDeg, LongitudeDeg float64
	BearingDeg                float64
	// The 95% ellipse. OrientationDeg is its major axis, clockwise from north, in [0, 180).
	SemiMajorM, SemiMinorM, OrientationDeg float64
	// SiteErrorDeg is the typical error of one place's bearing, as stated or as judged.
	SiteErrorDeg float64

	support float64
	plane   geodesy.Plane
	cells   []cell
	lines   []weighed
}

// Cell is a square of the map, with sides that run about north and east.
type Cell struct {
	// The coordinates are the centre's.
	LatitudeDeg, LongitudeDeg, SizeM float64
	// Probability is the chance that the transmitter is inside.
	Probability float64
}

// Likelihood is the posterior over the map, densest cell first. The cells do not overlap,
// and their probabilities add up to 1. A single place has none.
func (f *Fix) Likelihood() []Cell {
	cells := make([]Cell, len(f.cells))
	for i, c := range f.cells {
		at := f.plane.Point(c.centre.x, c.centre.y)
		cells[i] = Cell{at.LatitudeDeg, at.LongitudeDeg, c.sizeM, c.probability}
	}
	return cells
}

// Line is the bearings of one place that agree with each other.
type Line struct {
	LatitudeDeg, LongitudeDeg, BearingDeg float64
	// Belief is the probability that it leads to the transmitter: near 0 for a reflection.
	Belief float64
}

// Lines is the evidence for the fix.
func (f *Fix) Lines() []Line {
	lines := make([]Line, len(f.lines))
	for i, w := range f.lines {
		from, bearingDeg := f.way(w.from, w.along)
		lines[i] = Line{from.LatitudeDeg, from.LongitudeDeg, bearingDeg, w.belief}
	}
	return lines
}

// way takes a point and a unit vector from the plane to the ellipsoid.
func (f *Fix) way(from, along point) (at geodesy.Point, bearingDeg float64) {
	const stepM = 1000
	at = f.plane.Point(from.x, from.y)
	bearingDeg, _ = at.To(f.plane.Point(from.x+stepM*along.x, from.y+stepM*along.y))
	return at, bearingDeg
}

func (s *solver) newFix(lines []weighed) Fix {
	f := Fix{FrequencyHz: s.MeanHz, ChannelHz: s.KeyHz, plane: s.plane, lines: lines}
	var count, latestS float64
	for i, w := range lines {
		count, latestS = count+w.source.Count, max(latestS, w.source.LatestS)
		// Places count first, and how often they heard it second.
		f.support += w.belief * (1 + math.Log1p(w.source.Count)/4)
		if i == 0 || lines[i-1].place != w.place {
			f.Places++
		}
	}
	f.Bearings = int(math.Ceil(count))
	if latestS != 0 {
		f.Time = time.UnixMilli(int64(math.Round(latestS * 1e3))).UTC()
	}
	return f
}

func (f *Fix) setDirection(from, along point) {
	at, bearingDeg := f.way(from, along)
	f.LatitudeDeg, f.LongitudeDeg, f.BearingDeg = at.LatitudeDeg, at.LongitudeDeg, bearingDeg
}

func (s *solver) fixFromOnePlace() Fix {
	var lines []weighed
	for _, l := range s.lines() {
		lines = append(lines, weighed{line: &l, belief: l.share})
	}
	f := s.newFix(lines)
	heaviest := slices.MaxFunc(lines, func(a, b weighed) int { return cmp.Compare(a.share, b.share) })
	f.setDirection(heaviest.from, heaviest.along)
	return f
}

func (s *solver) fix(e *estimate) Fix {
	f := s.newFix(e.weighed())
	f.cells, f.SiteErrorDeg = e.cells, e.scaleRad/scalePerSigma/radiansPerDegree
	farRad, farLog := e.farthest()
	if !e.bounded(farLog) {
		sin, cos := math.Sincos(farRad)
		f.setDirection(e.prior.centre, point{cos, sin})
		return f
	}
	region := e.region()
	majorM, minorM, angleRad := region.axes()
	sin, cos := math.Sincos(angleRad)
	at, axisDeg := f.way(e.at, point{cos, sin})
	f.Bounded, f.LatitudeDeg, f.LongitudeDeg = true, at.LatitudeDeg, at.LongitudeDeg
	f.SemiMajorM, f.SemiMinorM, f.OrientationDeg = majorM, minorM, math.Mod(axisDeg, 180)
	return f
}
