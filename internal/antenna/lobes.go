package antenna

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/dsp/phasor"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/covariance"
)

const (
	// twinFraction of the true direction's score makes another direction its twin:
	// a few degrees of phase error in the channels then decide between them.
	twinFraction = 0.95
	// SafeFraction leaves room for the phase errors of a real array, tens of degrees.
	SafeFraction = 0.7
	// stepRad across the RMS baseline misses a lobe's top by under 1%.
	stepRad = 0.25
	// surveyWork, in pairs times points, is about half a second, and glanceWork a few milliseconds.
	surveyWork, glanceWork = 3e8, 3e6
	// maxScale bounds how far above the given frequency twins are sought.
	maxScale = 16
	// lineWidth, as a fraction of its length, still makes an array a line.
	lineWidth = 0.01
)

// Lobes describes the side lobes of the likelihood without noise. On a flat array
// it depends only on the difference between two directions' cosines, which is at most 2.
type Lobes struct {
	// Highest is the best score of a wrong direction, over that of the right one.
	Highest float64
	// UnambiguousScale times the frequency is where a direction first gets a twin.
	// Without Twinned it is only as far as the search went.
	UnambiguousScale float64
	Twinned          bool
	// SafeScale is where a side lobe first reaches SafeFraction; 0 if none was found.
	SafeScale float64
}

// FindLobes surveys an array of which the search uses those pairs. Heights are
// left out, and so is a line's mirror, which it has at every frequency.
func FindLobes(positions []array.Point, pairs []covariance.Pair) Lobes {
	return newBaselines(positions, pairs).walk(maxScale, surveyWork)
}

// HasTwin reports whether all the pairs together confuse two directions.
func HasTwin(positions []array.Point) bool {
	return newBaselines(positions, AllPairs(len(positions))).walk(1, glanceWork).Twinned
}

// AllPairs lists every pair of elements once.
func AllPairs(elements int) (pairs []covariance.Pair) {
	for j := range elements {
		for i := range j {
			pairs = append(pairs, covariance.Pair{I: i, J: j})
		}
	}
	return pairs
}

// LineAzimuthDeg is the azimuth, below 180°, of the line on which the elements stand, if they do.
func LineAzimuthDeg(positions []array.Point) (azimuthDeg float64, isLine bool) {
	var xx, xy, yy float64
	for _, at := range array.Centred(positions, 1) {
		xx, xy, yy = xx+at.X*at.X, xy+at.X*at.Y, yy+at.Y*at.Y
	}
	excess := math.Hypot(xx-yy, 2*xy)
	across, along := xx+yy-excess, xx+yy+excess
	return array.WrapDeg(math.Atan2(2*xy, xx-yy)*180/math.Pi) / 2, across <= lineWidth*lineWidth*along
}

// baselines are an array's pairs, and the sector of differences that shows all its lobes.
type baselines struct {
	list               *phasor.List
	rmsRad             float64
	fromRad, sectorRad float64
}

func newBaselines(positions []array.Point, pairs []covariance.Pair) baselines {
	b := baselines{list: phasor.NewList(len(pairs)), sectorRad: math.Pi}
	var squares float64
	for k, pair := range pairs {
		x := 2 * math.Pi * (positions[pair.I].X - positions[pair.J].X)
		y := 2 * math.Pi * (positions[pair.I].Y - positions[pair.J].Y)
		b.list.X[k], b.list.Y[k], b.list.Re[k] = x, y, 1/float64(len(pairs))
		squares += x*x + y*y
	}
	b.rmsRad = math.Sqrt(squares / float64(len(pairs)))
	if azimuthDeg, isLine := LineAzimuthDeg(positions); isLine {
		b.fromRad, b.sectorRad = azimuthDeg*math.Pi/180, 0
	}
	return b
}

// walk goes outwards from the main lobe, one ring of differences at a time.
func (b baselines) walk(scaleLimit, workLimit float64) (lobes Lobes) {
	kernel, _ := isa.Choose("auto") // The automatic choice cannot fail.
	step := stepRad / b.rmsRad
	var work float64
	previous, offMainLobe := 1.0, false
	for radius := step; radius <= 2 || (!lobes.Twinned && radius <= 2*scaleLimit); radius += step {
		points := max(1, math.Ceil(b.sectorRad*radius/step))
		work += points * float64(len(b.list.X))
		if work > workLimit {
			break
		}
		highest := -1.0
		for i := range int(points) + 1 {
			sin, cos := math.Sincos(b.fromRad + b.sectorRad*float64(i)/points)
			highest = max(highest, phasor.Turn(kernel, b.list, radius*cos, radius*sin).Sum)
		}
		offMainLobe = offMainLobe || highest > previous
		previous = highest
		if offMainLobe && radius <= 2 {
			lobes.Highest = max(lobes.Highest, highest)
		}
		if offMainLobe && highest >= SafeFraction && lobes.SafeScale == 0 {
			lobes.SafeScale = radius / 2
		}
		if !lobes.Twinned {
			lobes.UnambiguousScale, lobes.Twinned = radius/2, offMainLobe && highest >= twinFraction
		}
	}
	return lobes
}
