package testrig

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Wave is one distant transmitter seen by a circular array. Its phases come
// from path lengths, and share no code with the product's steering.
type Wave struct {
	Elements                 int
	RadiusWavelengths        float64
	AzimuthDeg, ElevationDeg float64
	SNRDB                    float64
}

// Response is each element's phasor: a path of d wavelengths delays by exp(−j·2π·d).
func (w Wave) Response() []complex128 {
	const rangeWavelengths = 1e8
	azimuth, elevation := w.AzimuthDeg*math.Pi/180, w.ElevationDeg*math.Pi/180
	x := rangeWavelengths * math.Cos(elevation) * math.Cos(azimuth)
	y := rangeWavelengths * math.Cos(elevation) * math.Sin(azimuth)
	z := rangeWavelengths * math.Sin(elevation)
	response := make([]complex128, w.Elements)
	for n := range response {
		element := cmplx.Rect(w.RadiusWavelengths, 2*math.Pi*float64(n)/float64(w.Elements))
		path := math.Hypot(math.Hypot(x-real(element), y-imag(element)), z)
		response[n] = cmplx.Rect(1, -2*math.Pi*(path-rangeWavelengths))
	}
	return response
}

// Samples returns interleaved frames of a constant-envelope source with random
// phase, in white noise. Their total power is 20 dB below full scale.
func (w Wave) Samples(rng *rand.Rand, frames int) []complex64 {
	snr := math.Pow(10, w.SNRDB/10)
	amplitude, noise := 0.1*math.Sqrt(snr/(1+snr)), 0.1*math.Sqrt(0.5/(1+snr))
	response := w.Response()
	samples := make([]complex64, 0, frames*w.Elements)
	for range frames {
		source := cmplx.Rect(amplitude, 2*math.Pi*rng.Float64())
		for _, phasor := range response {
			samples = append(samples, complex64(source*phasor+complex(noise*rng.NormFloat64(), noise*rng.NormFloat64())))
		}
	}
	return samples
}

// Rand is a seeded generator.
func Rand(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// Encode returns samples in a wire format.
func Encode(format iq.Format, samples []complex64) []byte {
	data := make([]byte, len(samples)*format.SampleBytes())
	format.Encode(data, samples)
	return data
}

// ApartDeg is the distance between two angles, by the shorter way round.
func ApartDeg(aDeg, bDeg float64) float64 { return math.Abs(math.Remainder(aDeg-bDeg, 360)) }
