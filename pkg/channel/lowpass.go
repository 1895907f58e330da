package channel

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/kaiser"
)

// lowPass is a symmetric filter with a gain of 1: a sinc under a Kaiser
// window. It is 6 dB down at the cutoff, in cycles per frame.
func lowPass(length int, cutoff, attenuationDB float64) []float64 {
	beta, middle := 0.1102*(attenuationDB-8.7), float64(length-1)/2
	taps := make([]float64, length)
	var sum float64
	for i := range taps {
		lag := float64(i) - middle
		taps[i] = kaiser.BesselI0(beta * math.Sqrt(1-lag*lag/(middle*middle)))
		if angle := 2 * math.Pi * cutoff * lag; angle != 0 {
			taps[i] *= math.Sin(angle) / angle
		}
		sum += taps[i]
	}
	scale(taps, 1/sum)
	return taps
}

// transitionWidth is Kaiser's estimate, in cycles over the filter's length.
func transitionWidth(attenuationDB float64) float64 { return (attenuationDB - 7.95) / 14.36 }

func scale(values []float64, by float64) {
	for i := range values {
		values[i] *= by
	}
}

// gainAt is the response of a symmetric filter of odd length about its middle
// tap, by Clenshaw's recurrence.
func gainAt(taps []float64, cycles float64) float64 {
	middle, cos := len(taps)/2, math.Cos(2*math.Pi*cycles)
	var next, afterNext float64
	for _, tap := range taps[:middle] {
		next, afterNext = 2*tap-afterNext+2*cos*next, next
	}
	return taps[middle] + cos*next - afterNext
}

// overlap is the covariance of two outputs for white noise of unit power:
// outputs lag frames apart, of filters tuned that many cycles per frame apart.
func overlap(taps []float64, lag int, cycles float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * cycles)
	var sum complex128
	for i := lag; i < len(taps); i++ {
		sum = sum*complex(cos, sin) + complex(taps[i]*taps[i-lag], 0)
	}
	return sum
}
