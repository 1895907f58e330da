package calibration

import (
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/array"
)

// distinctDeg is how far apart two directions must be to count as two.
const distinctDeg = 3

// observation is a shot, scaled to a mean power of 1 in the elements that heard it.
type observation struct {
	from array.Direction
	// response is 0 for an element that heard nothing, and noise is the variance of each entry.
	response []complex128
	noise    []float64
}

// observe divides each shot by the gains' magnitudes, if given, so that every element weighs alike.
func observe(shots []Shot, levels []float64) []observation {
	observations := make([]observation, len(shots))
	for i, shot := range shots {
		o := observation{from: shot.From, response: slices.Clone(shot.Front.Response), noise: make([]float64, len(shot.Front.Response))}
		o.from.AzimuthDeg = array.WrapDeg(o.from.AzimuthDeg)
		copy(o.noise, shot.Front.Variance)
		for n, level := range levels {
			o.scale(n, 1/level)
		}
		factor := math.Sqrt(float64(heardElements([]observation{o})) / energy(o.response))
		for n := range o.response {
			o.scale(n, factor)
		}
		observations[i] = o
	}
	return observations
}

func (o observation) scale(element int, factor float64) {
	o.response[element] *= complex(factor, 0)
	o.noise[element] *= factor * factor
}

func (o observation) meanNoise() (mean float64) {
	for _, variance := range o.noise {
		mean += variance / float64(len(o.noise))
	}
	return mean
}

func responsesOf(observations []observation) [][]complex128 {
	responses := make([][]complex128, len(observations))
	for i, o := range observations {
		responses[i] = o.response
	}
	return responses
}

// deadElements heard none of the observations.
func deadElements(observations []observation) (dead []int) {
	for n := range observations[0].response {
		if !slices.ContainsFunc(observations, func(o observation) bool { return o.response[n] != 0 }) {
			dead = append(dead, n)
		}
	}
	return dead
}

func heardElements(observations []observation) int {
	return len(observations[0].response) - len(deadElements(observations))
}

// meanElevationDeg stays off the zenith, where there is no azimuth to judge.
func meanElevationDeg(observations []observation) (meanDeg float64) {
	for _, o := range observations {
		meanDeg += o.from.ElevationDeg / float64(len(observations))
	}
	return min(meanDeg, 60)
}

// distinctDirections counts those that lie apart from all before them.
func distinctDirections(observations []observation) int {
	var distinct []array.Point
	for _, o := range observations {
		u, v := o.from.Cosines()
		at := array.Point{X: u, Y: v, Z: math.Sin(o.from.ElevationDeg * math.Pi / 180)}
		if !slices.ContainsFunc(distinct, func(other array.Point) bool { return at.Distance(other) < distinctDeg*math.Pi/180 }) {
			distinct = append(distinct, at)
		}
	}
	return len(distinct)
}

// widestGap is the widest run of azimuths with no observation.
func widestGap(observations []observation) (fromDeg, widthDeg float64) {
	var azimuthsDeg []float64
	for _, o := range observations {
		azimuthsDeg = append(azimuthsDeg, o.from.AzimuthDeg)
	}
	slices.Sort(azimuthsDeg)
	azimuthsDeg = append(azimuthsDeg, azimuthsDeg[0]+360)
	for i, endDeg := range azimuthsDeg[1:] {
		if endDeg-azimuthsDeg[i] > widthDeg {
			fromDeg, widthDeg = azimuthsDeg[i], endDeg-azimuthsDeg[i]
		}
	}
	return fromDeg, widthDeg
}

func meanNoise(observations []observation) (mean float64) {
	for _, o := range observations {
		mean += o.meanNoise() / float64(len(observations))
	}
	return mean
}
