package nec

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// Source is one transmitter, as the array responds to it.
type Source struct {
	Response []complex128
	// SNRDB is for an element whose response has a power of 1.
	SNRDB float64
	// Echo carries the waveform of the source before it.
	Echo bool
}

// Samples returns interleaved frames of constant-envelope sources with random
// phase, in white noise. Their total power is about 20 dB below full scale.
func Samples(rng *rand.Rand, frames int, sources ...Source) []complex64 {
	totalPower := 1.0
	amplitudes := make([]float64, len(sources))
	for k, source := range sources {
		amplitudes[k] = math.Pow(10, source.SNRDB/20)
		totalPower += amplitudes[k] * amplitudes[k]
	}
	scale := complex(0.1/math.Sqrt(totalPower), 0)
	frame := make([]complex128, len(sources[0].Response))
	samples := make([]complex64, 0, frames*len(frame))
	for range frames {
		for n := range frame {
			frame[n] = complex(rng.NormFloat64(), rng.NormFloat64()) / math.Sqrt2
		}
		var phaseRad float64
		for k, source := range sources {
			if !source.Echo {
				phaseRad = 2 * math.Pi * rng.Float64()
			}
			waveform := cmplx.Rect(amplitudes[k], phaseRad)
			for n, phasor := range source.Response {
				frame[n] += waveform * phasor
			}
		}
		for _, sample := range frame {
			samples = append(samples, complex64(scale*sample))
		}
	}
	return samples
}
