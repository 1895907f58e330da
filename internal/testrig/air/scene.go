// Package air makes test recordings of a real band: transmitters and their
// echoes, background noise, and a receiver's faults. It shares no code with the
// simulator or the product's steering.
package air

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// ChannelHz is the width over which a narrow transmitter's SNR is given.
const ChannelHz = 12_500

// Scene is what an array hears, in receiver noise of power 1.
type Scene struct {
	iq.Stream
	RadiusWavelengths float64
	// Response, if set, stands in for ideal elements on a circle.
	Response func(azimuthDeg float64) []complex128
	Frames   int
	Seed     uint64

	Transmitters []Transmitter
	Backgrounds  []Background
	// NoiseDB, if set, makes each receiver's noise that much stronger.
	NoiseDB []float64

	// PrefilterHz, if set, is all of the band that is left.
	PrefilterHz float64
	// Imbalance is the amplitude of each receiver's image, and Offset its DC.
	Imbalance, Offset []complex128
	// NoiseSteps is the RMS noise of I in 8-bit converter steps; 3 by default.
	NoiseSteps float64
}

// Background is noise from a sector of the horizon, or, with a WidthDeg of 0,
// noise that leaks in phase into all inputs. LevelDB is against the receiver's.
type Background struct{ LevelDB, AzimuthDeg, WidthDeg float64 }

// Samples returns the scene's frames in its format.
func (s Scene) Samples() []byte {
	rng := testrig.Rand(s.Seed)
	samples := s.noise(rng)
	for _, tx := range s.Transmitters {
		wave := tx.waveform(rng, s.Frames, s.SampleRateHz)
		s.add(samples, wave, tx.Path, tx.OffsetHz)
		if tx.Echo != nil {
			s.add(samples, wave, *tx.Echo, tx.OffsetHz)
		}
	}
	if s.PrefilterHz > 0 {
		s.prefilter(samples)
	}
	return s.receive(samples)
}

func (s Scene) response(azimuthDeg, elevationDeg, offsetHz float64) []complex128 {
	if s.Response != nil {
		return s.Response(azimuthDeg)
	}
	radius := s.RadiusWavelengths * (1 + offsetHz/s.CenterHz)
	return testrig.Wave{Elements: s.Channels, RadiusWavelengths: radius, AzimuthDeg: azimuthDeg, ElevationDeg: elevationDeg}.Response()
}

//go:norace
func (s Scene) add(samples, wave []complex128, path Path, offsetHz float64) {
	response := s.response(path.AzimuthDeg, path.ElevationDeg, offsetHz)
	gain := complex(math.Pow(10, path.GainDB/20), 0)
	for t := path.DelayFrames; t < s.Frames; t++ {
		value, frame := gain*wave[t-path.DelayFrames], samples[t*s.Channels:]
		for n, phasor := range response {
			frame[n] += value * phasor
		}
	}
}

// covariance sums the receiver's noise, and a wave from every fifth degree of each background.
func (s Scene) covariance() [][]complex128 {
	matrix := make([][]complex128, s.Channels)
	for i := range matrix {
		matrix[i] = make([]complex128, s.Channels)
		matrix[i][i] = 1
	}
	for i, levelDB := range s.NoiseDB {
		matrix[i][i] = complex(math.Pow(10, levelDB/10), 0)
	}
	for _, b := range s.Backgrounds {
		waves := max(1, int(b.WidthDeg/5))
		for w := range waves {
			response := testrig.Wave{Elements: s.Channels}.Response()
			if b.WidthDeg > 0 {
				response = s.response(b.AzimuthDeg-b.WidthDeg/2+5*float64(w), 0, 0)
			}
			for i, row := range matrix {
				for j := range row {
					row[j] += complex(math.Pow(10, b.LevelDB/10)/float64(waves), 0) * response[i] * cmplx.Conj(response[j])
				}
			}
		}
	}
	return matrix
}

// noise colours independent samples by the covariance's Cholesky factor.
//
//go:norace
func (s Scene) noise(rng *rand.Rand) []complex128 {
	samples := make([]complex128, s.Frames*s.Channels)
	for i := range samples {
		samples[i] = gaussian(rng)
	}
	if s.Backgrounds == nil && s.NoiseDB == nil {
		return samples
	}
	factor := s.covariance()
	for i, row := range factor {
		for j := 0; j <= i; j++ {
			for k := range j {
				row[j] -= row[k] * cmplx.Conj(factor[j][k])
			}
			if j < i {
				row[j] /= factor[j][j]
			}
		}
		row[i] = cmplx.Sqrt(row[i])
	}
	for t := range s.Frames {
		frame := samples[t*s.Channels:][:s.Channels]
		for i := len(frame) - 1; i >= 0; i-- {
			var total complex128
			for j, value := range frame[:i+1] {
				total += factor[i][j] * value
			}
			frame[i] = total
		}
	}
	return samples
}

func (s Scene) prefilter(samples []complex128) {
	column := make([]complex128, s.Frames)
	for n := range s.Channels {
		for t := range column {
			column[t] = samples[t*s.Channels+n]
		}
		for t, value := range lowPass(column, s.PrefilterHz/s.SampleRateHz) {
			samples[t*s.Channels+n] = value
		}
	}
}

//go:norace
func (s Scene) receive(samples []complex128) []byte {
	gain := complex(cmp.Or(s.NoiseSteps, 3)*math.Sqrt2/128, 0)
	scaled := make([]complex64, len(samples))
	for i, sample := range samples {
		if s.Imbalance != nil {
			sample += s.Imbalance[i%s.Channels] * cmplx.Conj(sample)
		}
		if s.Offset != nil {
			sample += s.Offset[i%s.Channels]
		}
		scaled[i] = complex64(gain * sample)
	}
	return testrig.Encode(s.Format, scaled)
}

func gaussian(rng *rand.Rand) complex128 {
	return complex(rng.NormFloat64()/math.Sqrt2, rng.NormFloat64()/math.Sqrt2)
}

// lowPass keeps that fraction of the band, with a brick wall.
func lowPass(samples []complex128, fraction float64) []complex128 {
	spectrum := fourier.CoefficientsRadix2(fourier.PadRadix2(slices.Clone(samples)))
	for k := range spectrum {
		if float64(min(k, len(spectrum)-k)) > fraction*float64(len(spectrum))/2 {
			spectrum[k] = 0
		}
		spectrum[k] *= complex(1/float64(len(spectrum)), 0)
	}
	return fourier.SequenceRadix2(spectrum)[:len(samples)]
}

// Scatter returns a value for each of that many receivers: about that size, and of any phase.
func Scatter(seed uint64, channels int, size float64) []complex128 {
	rng, values := testrig.Rand(seed), make([]complex128, channels)
	for n := range values {
		values[n] = cmplx.Rect(size*(0.4+1.2*rng.Float64()), 2*math.Pi*rng.Float64())
	}
	return values
}
