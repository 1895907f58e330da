// Package check describes what an array can do, from its geometry alone.
package check

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/dsp/phasor"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/covariance"
)

const (
	// twinShare of the true direction's score makes another direction its twin:
	// a few degrees of phase error in the channels then decide between them.
	twinShare = 0.95
	// safeShare leaves room for the phase errors of a real array, tens of degrees.
	safeShare = 0.7
	// stepRad across the RMS baseline misses a lobe's top by under 1%.
	stepRad = 0.25
	// maxWork, in pairs times points, is about half a second.
	maxWork = 3e8
	// maxScale bounds how far above the given frequency twins are sought.
	maxScale = 16
)

// Lobes describes the side lobes of the likelihood without noise. It depends
// only on the difference between two directions' cosines, which is at most 2.
type Lobes struct {
	// Highest is the best score of a wrong direction, over that of the right one.
	Highest float64
	// UnambiguousScale times the frequency is where a direction first gets a twin.
	// Without Twinned it is only as far as the search went.
	UnambiguousScale float64
	Twinned          bool
	// SafeScale is where a side lobe first reaches safeShare; 0 if none was found.
	SafeScale float64
}

// FindLobes walks outwards from the main lobe, one ring of differences at a time.
func FindLobes(circle array.Circle, pairs []covariance.Pair) Lobes {
	kernel, _ := isa.Choose("auto")
	list := phasor.NewList(len(pairs))
	var squares float64
	for k, pair := range pairs {
		xi, yi := circle.Position(pair.I)
		xj, yj := circle.Position(pair.J)
		list.X[k], list.Y[k], list.Re[k] = xi-xj, yi-yj, 1/float64(len(pairs))
		squares += list.X[k]*list.X[k] + list.Y[k]*list.Y[k]
	}
	step := stepRad / math.Sqrt(squares/float64(len(pairs)))
	sectorRad := math.Pi
	if len(pairs) == circle.Elements*(circle.Elements-1)/2 {
		sectorRad /= float64(circle.Elements)
	}
	var (
		lobes       Lobes
		work        float64
		previous    = 1.0
		offMainLobe bool
	)
	for radius := step; radius <= 2 || (!lobes.Twinned && radius <= 2*maxScale); radius += step {
		points := math.Ceil(sectorRad * radius / step)
		if work += points * float64(len(list.X)); work > maxWork {
			break
		}
		highest := -1.0
		for i := range int(points) + 1 {
			sin, cos := math.Sincos(sectorRad * float64(i) / points)
			highest = max(highest, phasor.Turn(kernel, list, radius*cos, radius*sin).Sum)
		}
		if offMainLobe = offMainLobe || highest > previous; offMainLobe && radius <= 2 {
			lobes.Highest = max(lobes.Highest, highest)
		}
		if offMainLobe && highest >= safeShare && lobes.SafeScale == 0 {
			lobes.SafeScale = radius / 2
		}
		if previous = highest; !lobes.Twinned {
			lobes.UnambiguousScale, lobes.Twinned = radius/2, offMainLobe && highest >= twinShare
		}
	}
	return lobes
}
