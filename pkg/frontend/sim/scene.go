package sim

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// A chunk is computed at once, with its directions held still.
	maxChunkFrames = 256
	maxChunkS      = 1e-3
	// peakLevel is where the scene's peaks land, of full scale.
	peakLevel = 0.9
	// crestFactor is the peak of Gaussian noise, in standard deviations.
	crestFactor = 5
)

// scene adds up emitters, noise and the DC spike, one chunk after another.
type scene struct {
	format     iq.Format
	conjugate  bool
	elements   []element
	emitters   []*emitter
	noise      *noise
	first      int64
	frames     int
	steering   []complex128
	waveform   []complex64
	waveforms  []complex64 // by frame, then emitter
	responses  []complex64 // by element, then emitter
	samples    []complex64
	wireFormat []byte
}

type element struct {
	noiseAmplitude float32
	dc             complex64
}

func amplitudeOf(levelDB float64) float64 { return math.Pow(10, levelDB/20) }

func newScene(config *Config) *scene {
	stream, count := config.Stream, len(config.Emitters)
	frames := int(min(maxChunkFrames, max(1, maxChunkS*stream.SampleRateHz)))
	rng := rand.New(rand.NewPCG(config.Seed, 0))
	s := &scene{
		format: stream.Format, conjugate: config.Conjugate, frames: frames, noise: newNoise(rng.Uint64()),
		elements: make([]element, stream.Channels), steering: make([]complex128, stream.Channels),
		waveform: make([]complex64, frames), waveforms: make([]complex64, frames*count),
		responses: make([]complex64, stream.Channels*count), samples: make([]complex64, frames*stream.Channels),
		wireFormat: make([]byte, frames*stream.FrameBytes()),
	}
	gain := peakLevel / peak(config)
	for n := range s.elements {
		s.elements[n].noiseAmplitude = float32(gain)
		if len(config.NoiseDB) > 0 {
			s.elements[n].noiseAmplitude = float32(gain * amplitudeOf(config.NoiseDB[n]))
		}
		if config.DCSpike {
			s.elements[n].dc = complex64(cmplx.Rect(gain*amplitudeOf(config.DCSpikeDB), 2*math.Pi*rng.Float64()))
		}
	}
	turns := newTurnTable()
	for i, settings := range config.Emitters {
		circle := array.Circle{Elements: stream.Channels, RadiusWavelengths: config.RadiusWavelengths}
		if stream.CenterHz > 0 {
			circle.RadiusWavelengths *= 1 + settings.OffsetHz/stream.CenterHz
		}
		s.emitters = append(s.emitters, &emitter{
			Emitter: settings, circle: circle, rateHz: stream.SampleRateHz, amplitude: gain * amplitudeOf(settings.SNRDB),
			wave: newWave(settings, stream.SampleRateHz, turns, rand.New(rand.NewPCG(config.Seed, uint64(i+1)))),
		})
	}
	for i := range s.emitters {
		s.steer(i, 0)
	}
	return s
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
	for _, e := range config.Emitters {
		amplitude := amplitudeOf(e.SNRDB)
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

func (s *scene) steer(i int, frame int64) {
	e := s.emitters[i]
	e.circle.Steering(s.steering, e.directionAt(frame))
	for n, response := range s.steering {
		s.responses[n*len(s.emitters)+i] = complex64(response * complex(e.amplitude, 0))
	}
}

// nextChunk returns more frames, valid until the next call.
func (s *scene) nextChunk() []byte {
	for i, e := range s.emitters {
		if e.moves() {
			s.steer(i, s.first+int64(s.frames/2))
		}
		e.emit(s.waveform, s.first)
		for t, value := range s.waveform {
			s.waveforms[t*len(s.emitters)+i] = value
		}
	}
	s.noise.fill(s.samples)
	s.mix()
	if s.conjugate {
		for i, sample := range s.samples {
			s.samples[i] = complex(real(sample), -imag(sample))
		}
	}
	s.format.Encode(s.wireFormat, s.samples)
	s.first += int64(s.frames)
	return s.wireFormat
}

// mix scales the noise in samples and adds the rest. Products are spelled
// out, since Go would widen those of complex64 to float64.
func (s *scene) mix() {
	count := len(s.emitters)
	for t := range s.frames {
		waveforms, frame := s.waveforms[t*count:][:count], s.samples[t*len(s.elements):][:len(s.elements)]
		for n, e := range s.elements {
			re, im := real(frame[n])*e.noiseAmplitude+real(e.dc), imag(frame[n])*e.noiseAmplitude+imag(e.dc)
			for i, a := range s.responses[n*count:][:count] {
				w := waveforms[i]
				re += real(a)*real(w) - imag(a)*imag(w)
				im += real(a)*imag(w) + imag(a)*real(w)
			}
			frame[n] = complex(re, im)
		}
	}
}
