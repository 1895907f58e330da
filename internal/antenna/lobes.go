package antenna

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/dsp/phasor"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/covariance"
)

const (
	// TwinFraction of the true direction's score makes another direction its twin:
	// a few degrees of phase error in the channels then decide between them.
	TwinFraction = 0.95
	// SafeFraction leaves room for the phase errors of a real array, tens of degrees.
	SafeFraction = 0.7
	// stepRad across the RMS baseline misses a lobe's top by under 1%.
	stepRad = 0.25
	// surveyWork, in pairs times points, is about half a second, and glanceWork a few milliseconds.
	surveyWork, glanceWork = 3e8, 3e6
	// Twins are sought up to maxScale times the frequency, and at least to a radius of farWavelengths.
	maxScale, farWavelengths = 16, 4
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
	return newBaselines(positions, pairs).walk(max(maxScale, farWavelengths/array.Radius(positions)), surveyWork)
}

// hasTwin reports whether all the pairs together confuse two directions.
func hasTwin(positions []array.Point) bool {
	return newBaselines(positions, allPairs(len(positions))).walk(1, glanceWork).Twinned
}

// allPairs lists every pair of elements once.
func allPairs(elements int) (pairs []covariance.Pair) {
	for j := range elements {
		for i := range j {
			pairs = append(pairs, covariance.Pair{I: i, J: j})
		}
	}
	return pairs
}

// HighestOnHorizon is Lobes.Highest among sources on the horizon, for a model of any kind.
func HighestOnHorizon(model *array.Model) (highest float64) {
	const sources, maxSteps = 72, 7200
	elements := float64(len(model.Positions))
	stride := int(math.Ceil(min(maxSteps, max(360, 4*math.Pi*math.Pi*array.Radius(model.Positions)/stepRad)) / sources))
	responses := make([][]complex128, sources*stride)
	// The estimator divides the gains out.
	antennas := *model
	antennas.Gains = nil
	for step := range responses {
		responses[step] = make([]complex128, len(model.Positions))
		antennas.Steering(responses[step], array.Direction{AzimuthDeg: 360 * float64(step) / float64(len(responses))})
		cmplxs.ScaleReal(1/cmplxs.Norm(responses[step], 2), responses[step])
	}
	scores := make([]float64, len(responses)+1)
	for source := 0; source < len(responses); source += stride {
		for offset := range scores {
			beam := math.Pow(cmplx.Abs(cmplxs.Dot(responses[source], responses[(source+offset)%len(responses)])), 2)
			// A beam is the pairs' score plus the elements' own powers.
			scores[offset] = (elements*beam - 1) / (elements - 1)
		}
		for offset := 1; offset < len(responses); offset++ {
			if scores[offset] > scores[offset-1] && scores[offset] >= scores[offset+1] {
				highest = max(highest, scores[offset])
			}
		}
	}
	return highest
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
			lobes.UnambiguousScale, lobes.Twinned = radius/2, offMainLobe && highest >= TwinFraction
		}
	}
	return lobes
}
