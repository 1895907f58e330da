package sim

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	// peakLevel is where the scene's peaks land, of full scale.
	peakLevel = 0.9
	// crestFactor is the peak of Gaussian noise, in standard deviations.
	crestFactor = 5
	maxGainDB   = 60
)

// receiver is what lies between the antennas and the samples.
type receiver struct {
	// scale is the amplitude of the nominal noise, of full scale, at a gain of 0 dB.
	scale            float64
	gain             float32
	noise            *noise
	elements         []element
	image, conjugate bool
}

type element struct {
	noiseAmplitude float32
	dc             complex64
	// image is how much of the input's conjugate the mixer adds.
	image complex64
}

func newReceiver(config *Config) *receiver {
	rng, imageRNG := rand.New(rand.NewPCG(config.Seed, receiverStream)), rand.New(rand.NewPCG(config.Seed, imageStream))
	r := &receiver{
		scale: peakLevel / peak(config), gain: float32(amplitudeOf(config.GainDB)), noise: newNoise(rng.Uint64()),
		elements: make([]element, config.Stream.Channels), image: config.IQImage, conjugate: config.Conjugate,
	}
	for n := range r.elements {
		e := &r.elements[n]
		e.noiseAmplitude = float32(r.scale)
		if len(config.NoiseDB) > 0 {
			e.noiseAmplitude = float32(r.scale * amplitudeOf(config.NoiseDB[n]))
		}
		if config.DCSpike {
			e.dc = complex64(cmplx.Rect(r.scale*amplitudeOf(config.DCSpikeDB), 2*math.Pi*rng.Float64()))
		}
		if config.IQImage {
			// Tuners of one make err alike, which is why an image looks like a plane wave.
			e.image = complex64(cmplx.Rect(amplitudeOf(config.IQImageDB), 0.4*imageRNG.NormFloat64()))
		}
	}
	return r
}

// distort applies the mixers' imbalance, the gain and the swap of I and Q.
func (r *receiver) distort(samples []complex64) {
	if !r.image && !r.conjugate && r.gain == 1 {
		return
	}
	inPhase, quadrature := r.gain, r.gain
	if r.conjugate {
		quadrature = -r.gain
	}
	for ; len(samples) > 0; samples = samples[len(r.elements):] {
		for n := range r.elements {
			re, im := real(samples[n]), imag(samples[n])
			if r.image {
				k := r.elements[n].image
				re, im = re+real(k)*re+imag(k)*im, im+imag(k)*re-real(k)*im
			}
			samples[n] = complex(re*inPhase, im*quadrature)
		}
	}
}

// peak is the largest I or Q value to expect, at a noise power of 1.
func peak(config *Config) float64 {
	var envelopes, envelopePower, gaussianPower, dc float64
	if len(config.NoiseDB) == 0 {
		gaussianPower = 1
	}
	for _, levelDB := range config.NoiseDB {
		gaussianPower = max(gaussianPower, amplitudeOf(2*levelDB))
	}
	antennaGain := largestResponse(config)
	for _, background := range config.Background {
		gaussianPower += amplitudeOf(2*background.LevelDB) * antennaGain * antennaGain
	}
	for i, e := range config.Emitters {
		paths := 1.0
		for _, echo := range config.Echoes {
			if echo.Emitter == i {
				paths += amplitudeOf(echo.LevelDB)
			}
		}
		amplitude := amplitudeOf(e.SNRDB) * paths * antennaGain
		if e.Modulation == Gaussian {
			gaussianPower += amplitude * amplitude
		} else {
			envelopes += amplitude
			envelopePower += amplitude * amplitude
		}
	}
	if config.DCSpike {
		dc = amplitudeOf(config.DCSpikeDB)
	}
	// Many carriers never peak together: their sum is close to Gaussian.
	return dc + min(envelopes+crestFactor*math.Sqrt(gaussianPower/2), crestFactor*math.Sqrt((gaussianPower+envelopePower)/2))
}

// largestResponse is the most that any element makes of a wave on the horizon, and at least 1.
func largestResponse(config *Config) float64 {
	antennas, largest := &config.Antennas, 1.0
	if antennas.Coupling == "" && len(antennas.GainDB) == 0 {
		return largest
	}
	steer, responses := antennas.Steering(config.circle(), 1), make([]complex128, config.Stream.Channels)
	for azimuthDeg := 0.0; azimuthDeg < 360; azimuthDeg += 5 {
		steer(responses, array.Direction{AzimuthDeg: azimuthDeg})
		for _, response := range responses {
			largest = max(largest, cmplx.Abs(response))
		}
	}
	return largest
}
