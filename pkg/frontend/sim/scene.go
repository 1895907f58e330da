package sim

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// A chunk is computed at once, with its directions held still.
	maxChunkFrames = 256
	maxChunkS      = 1e-3

	radiansPerDegree = math.Pi / 180
)

// Each use of randomness has its own stream of the seed, so that adding one
// changes no other. The emitters have those from 1.
const (
	receiverStream   = 0
	backgroundStream = maxEmitters + 1
	imageStream      = maxEmitters + 2
)

// scene adds up emitters, background and the receiver's noise and faults, one chunk after another.
type scene struct {
	config   *Config
	station  *vehicle
	emitters []*emitter
	paths    []*path
	receiver *receiver
	// backgroundNoise is nil without a background.
	backgroundNoise *noise

	// heard are the paths within the band. Each is one input of the mix, and
	// the background's columns are the rest.
	heard  []*path
	inputs int

	// first is the next chunk's first frame.
	first  int64
	frames int
	// The station moves every fixFrames, a whole number of chunks. fix counts those moves.
	fixFrames, fix int64

	steering   []complex128
	waveforms  []complex64 // by frame, then input
	responses  []complex64 // by element, then input
	samples    []complex64
	wireFormat []byte
}

func amplitudeOf(levelDB float64) float64 { return math.Pow(10, levelDB/20) }

func newScene(config *Config) *scene {
	stream := config.Stream
	frames := int(min(maxChunkFrames, max(1, maxChunkS*stream.SampleRateHz)))
	s := &scene{
		config: config, station: newVehicle(config.Route), receiver: newReceiver(config), frames: frames,
		fixFrames: int64(frames) * int64(math.Ceil(fixIntervalS*stream.SampleRateHz/float64(frames))),
		steering:  make([]complex128, stream.Channels), samples: make([]complex64, frames*stream.Channels),
		wireFormat: make([]byte, frames*stream.FrameBytes()),
	}
	if len(config.Background) > 0 {
		s.backgroundNoise = newNoise(rand.NewPCG(config.Seed, backgroundStream).Uint64())
	}
	turns := newTurnTable()
	for i, settings := range config.Emitters {
		settings.OffsetHz = settings.offsetFrom(stream.CenterHz)
		rng := rand.New(rand.NewPCG(config.Seed, uint64(i+1)))
		e := &emitter{
			Emitter: settings, rateHz: stream.SampleRateHz, amplitude: s.receiver.scale * amplitudeOf(settings.SNRDB),
			steer:   config.Antennas.Steering(config.circle(), config.frequencyRatio(settings.OffsetHz)),
			wave:    newWave(settings, stream.SampleRateHz, turns, rng),
			history: make([]complex64, frames),
		}
		s.emitters, s.paths = append(s.emitters, e), append(s.paths, directPath(e))
	}
	for _, echo := range config.Echoes {
		e := s.emitters[echo.Emitter]
		p := echoPath(e, echo)
		e.history = make([]complex64, max(len(e.history), frames+p.delayFrames))
		s.paths = append(s.paths, p)
	}
	s.tune(0)
	return s
}

// tune moves the receiver that far from the configured centre.
func (s *scene) tune(shiftHz float64) {
	for _, e := range s.emitters {
		e.tune(shiftHz)
	}
	s.heard = slices.DeleteFunc(slices.Clone(s.paths), func(p *path) bool { return !p.emitter.inBand })
	background := backgroundColumns(s.config, s.config.frequencyRatio(shiftHz))
	s.inputs = len(s.heard) + len(background)
	s.waveforms = make([]complex64, s.frames*s.inputs)
	s.responses = make([]complex64, len(s.steering)*s.inputs)
	for i := range s.heard {
		s.steer(i, s.first)
	}
	for i, column := range background {
		s.setResponse(len(s.heard)+i, column, complex(s.receiver.scale, 0))
	}
}

func (s *scene) steer(input int, frame int64) {
	p := s.heard[input]
	p.emitter.steer(s.steering, p.directionAt(frame, s.station))
	s.setResponse(input, s.steering, p.amplitude())
}

func (s *scene) setResponse(input int, responses []complex128, amplitude complex128) {
	for n, response := range responses {
		s.responses[n*s.inputs+input] = complex64(response * amplitude)
	}
}

// nextChunk returns more frames, valid until the next call.
func (s *scene) nextChunk() []byte {
	driven := s.station.drives() && s.first/s.fixFrames > s.fix
	if driven {
		s.fix++
		s.station.drive(float64(s.fixFrames) / s.config.Stream.SampleRateHz)
	}
	if s.backgroundNoise != nil {
		s.backgroundNoise.fill(s.waveforms) // The paths then write over their own inputs.
	}
	for _, e := range s.emitters {
		if e.inBand {
			e.advance(s.first, s.frames)
		}
	}
	for i, p := range s.heard {
		if p.moves() || driven && p.place != nil {
			s.steer(i, s.first+int64(s.frames/2))
		}
		for t, value := range p.emitter.delayed(p.delayFrames, s.frames) {
			s.waveforms[t*s.inputs+i] = value
		}
	}
	s.receiver.noise.fill(s.samples)
	s.mix()
	s.receiver.distort(s.samples)
	s.config.Stream.Format.Encode(s.wireFormat, s.samples)
	s.first += int64(s.frames)
	return s.wireFormat
}

// mix scales the noise in samples and adds the rest. Products are spelled
// out, since Go would widen those of complex64 to float64.
func (s *scene) mix() {
	count, elements := s.inputs, s.receiver.elements
	for t := range s.frames {
		waveforms, frame := s.waveforms[t*count:][:count], s.samples[t*len(elements):][:len(elements)]
		for n := range elements {
			e := &elements[n]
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
