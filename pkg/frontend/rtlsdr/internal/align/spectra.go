package align

import (
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// bins is the length of a segment: 9.4 kHz each at 2.4 MS/s, about one voice channel.
const bins = fft.MinSize

// pair is two channels. Its cross-spectrum is that of b, times the conjugate of a's.
type pair struct{ a, b int }

// spectra averages the power of every channel, and the cross-spectra of some pairs.
type spectra struct {
	kernels   fft.Kernels
	transform *fft.Transform
	pairs     []pair
	cross     [][bins / fft.Lanes]fft.Row
	power     [][bins / fft.Lanes]fft.Row
	segments  int
	// The sums are of uncorrected samples. These factors correct them when they are read.
	crossFactors [][bins]complex128
	powerFactors []float64
}

func newSpectra(kernels fft.Kernels, channels int, pairs []pair) *spectra {
	hann := make([]float64, bins)
	for i := range hann {
		hann[i] = 0.5 - 0.5*math.Cos(2*math.Pi*float64(i)/bins)
	}
	return &spectra{
		kernels: kernels, transform: fft.NewTransform(kernels, iq.CU8, channels, bins, hann), pairs: pairs,
		cross: make([][bins / fft.Lanes]fft.Row, len(pairs)), power: make([][bins / fft.Lanes]fft.Row, channels),
		crossFactors: make([][bins]complex128, len(pairs)), powerFactors: make([]float64, channels),
	}
}

// correctFor makes the sums read as those of coherent channels.
func (s *spectra) correctFor(response *iq.Response) {
	for channel, gain := range response.Gains {
		s.powerFactors[channel] = 1 / (real(gain)*real(gain) + imag(gain)*imag(gain))
	}
	for i, p := range s.pairs {
		for bin := -bins / 2; bin < bins/2; bin++ {
			frequency := float64(bin) / bins
			s.crossFactors[i][bin&(bins-1)] = response.Correction(p.b, frequency) * cmplx.Conj(response.Correction(p.a, frequency))
		}
	}
}

func (s *spectra) segmentBytes() int { return bins * len(s.power) * rawBytes }

// add takes in the first segment of the frames.
func (s *spectra) add(frames []byte) {
	s.transform.Run(frames)
	for channel := range s.power {
		spectrum := s.transform.Spectrum(channel)
		s.kernels.Correlate(s.power[channel][:], spectrum, spectrum)
	}
	for i, p := range s.pairs {
		s.kernels.Correlate(s.cross[i][:], s.transform.Spectrum(p.b), s.transform.Spectrum(p.a))
	}
	s.segments++
}

func (s *spectra) reset() {
	clear(s.cross)
	clear(s.power)
	s.segments = 0
}

// at returns a pair's sums in one bin, which counts from the centre of the band.
func (s *spectra) at(pairIndex, bin int) sums {
	row, lane := s.transform.Locate(bin)
	p := s.pairs[pairIndex]
	return sums{
		cross:  complex128(s.cross[pairIndex][row].At(lane)) * s.crossFactors[pairIndex][bin&(bins-1)],
		powerA: float64(s.power[p.a][row].Re[lane]) * s.powerFactors[p.a],
		powerB: float64(s.power[p.b][row].Re[lane]) * s.powerFactors[p.b],
	}
}

// sums are a pair's cross product and its two powers.
type sums struct {
	cross          complex128
	powerA, powerB float64
}

func (s *sums) add(more sums) {
	s.cross, s.powerA, s.powerB = s.cross+more.cross, s.powerA+more.powerA, s.powerB+more.powerB
}

// coherence has the pair's phase, and a magnitude from 0 to 1.
func (s sums) coherence() complex128 {
	if s.powerA*s.powerB == 0 {
		return 0
	}
	scale := 1 / math.Sqrt(s.powerA*s.powerB)
	return complex(real(s.cross)*scale, imag(s.cross)*scale)
}

// phaseVariance is that of a pair's phase, in rad², given its coherence over that many independent looks.
func phaseVariance(coherence, looks float64) float64 {
	squared := max(coherence*coherence, 1e-9)
	return max(1-squared, 0) / (2 * looks * squared)
}
