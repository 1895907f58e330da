// Package dongles simulates RTL-SDR dongles on one clock: what they hear, and a librtlsdr that serves it.
package dongles

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strconv"

	"gonum.org/v1/gonum/dsp/fourier"
)

// Period is the length after which a waveform repeats: longer than any delay that is searched for.
const Period = 1 << 18

// Dongle is how one receiver differs from the ideal.
type Dongle struct {
	Serial string
	// Start is the tick of the common clock at which its stream begins. Arrival times reveal it.
	Start int
	// Latency, in samples, lies between the antenna and the stream. Only the signal reveals it.
	Latency float64
	Gain    complex128
}

// Random returns dongles with serials from 1000, up to 50,000 samples apart.
func Random(rng *rand.Rand, count int) []Dongle {
	array := make([]Dongle, count)
	for i := range array {
		array[i] = Dongle{
			Serial: strconv.Itoa(1000 + i), Start: rng.IntN(25_000), Latency: 25_000 * rng.Float64(),
			Gain: cmplx.Rect(math.Pow(10, (6*rng.Float64()-3)/20), 2*math.Pi*rng.Float64()),
		}
	}
	// The two extremes.
	array[0].Start, array[0].Latency, array[count-1].Start, array[count-1].Latency = 25_000, rng.Float64(), 0, 25_000-rng.Float64()
	return array
}

// DelayAgainst is how many samples later in its stream d has what the reference has.
func (d Dongle) DelayAgainst(reference Dongle) float64 {
	return d.Latency - float64(d.Start) - (reference.Latency - float64(reference.Start))
}

// Spectrum is one Period of a signal, by bin.
type Spectrum []complex128

// Band is noise of unit power in a band, given in fractions of the sample rate. With no width it is a carrier.
func Band(rng *rand.Rand, offset, width float64) Spectrum {
	spectrum := make(Spectrum, Period)
	count := max(1, int(width*Period))
	first := int(math.Round(offset*Period)) - count/2
	for bin := first; bin < first+count; bin++ {
		spectrum[bin&(Period-1)] = cmplx.Rect(1/math.Sqrt(float64(count)), 2*math.Pi*rng.Float64())
	}
	return spectrum
}

// Hear returns the signal at each tick of the clock as it leaves the dongle. The delay is exact, being a slope of phase.
func (d Dongle) Hear(signal Spectrum) []complex128 {
	heard := make([]complex128, Period)
	for bin := -Period / 2; bin < Period/2; bin++ {
		if value := signal[bin&(Period-1)]; value != 0 {
			heard[bin&(Period-1)] = value * d.Gain * cmplx.Rect(1, -2*math.Pi*float64(bin)/Period*d.Latency)
		}
	}
	return fourier.SequenceRadix4(heard)
}
