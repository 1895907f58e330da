package channel

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
)

const (
	// SpectrumBins is the length of a Spectrum.
	SpectrumBins = 1024
	// A Spectrum looks at a few elements, now and then, so it costs the same for any stream.
	spectrumElements = 4
	lookIntervalS    = 0.01
	spectrumPeriodS  = 0.2
	// floorDBFS stands in for silence.
	floorDBFS = -200
)

// Spectrum keeps the power across the band, about five times a second of samples.
type Spectrum struct {
	in        Input
	kernels   fft.Kernels
	history   *history
	transform *fft.Transform
	emit      func(powerDBFS []float32)
	// picked holds the watched elements of one look.
	picked []byte
	// rest is the number of frames between two looks, and skip what is left of it.
	rest, skip   int
	looks, taken int
	sums         []fft.Row
	powerDBFS    []float32
}

// NewSpectrum calls emit with the mean power of an element in each bin, lowest
// frequency first, from half the sample rate below the centre. The values are
// finite, and valid during the call.
func NewSpectrum(in Input, emit func(powerDBFS []float32)) (*Spectrum, error) {
	kernels, err := in.kernels()
	if err != nil {
		return nil, err
	}
	if err := (Channel{in.CenterHz, in.SampleRateHz}).Check(in.Stream); err != nil {
		return nil, err
	}
	watched, window := in.Stream, bankWindow(SpectrumBins)
	watched.Channels = min(in.Channels, spectrumElements)
	interval := max(float64(len(window)), min(lookIntervalS*in.SampleRateHz, math.MaxInt32))
	s := &Spectrum{
		in: in, kernels: kernels, history: newHistory(watched, len(window)), emit: emit,
		picked: make([]byte, len(window)*watched.FrameBytes()),
		rest:   int(interval) - len(window), looks: int(max(1, math.Round(spectrumPeriodS*in.SampleRateHz/interval))),
		sums: make([]fft.Row, SpectrumBins/fft.Lanes), powerDBFS: make([]float32, SpectrumBins),
	}
	s.transform = fft.NewTransform(kernels, s.history.format, watched.Channels, SpectrumBins, window)
	return s, nil
}

// Write takes whole frames that continue those before.
func (s *Spectrum) Write(frames []byte) {
	frameBytes, pickedBytes := s.in.FrameBytes(), s.history.inputBytes
	for len(frames) >= frameBytes {
		count := len(frames) / frameBytes
		if s.skip > 0 {
			count = min(count, s.skip)
			s.skip -= count
		} else {
			count = min(count, s.history.missing())
			for i := range count {
				copy(s.picked[i*pickedBytes:][:pickedBytes], frames[i*frameBytes:])
			}
			s.history.feed(s.picked[:count*pickedBytes], s.look)
		}
		frames = frames[count*frameBytes:]
	}
}

// Gap says that the next Write does not continue the last.
func (s *Spectrum) Gap() { s.history.reset() }

func (s *Spectrum) look() {
	s.transform.Run(s.history.data)
	s.history.reset()
	s.skip = s.rest
	for n := range s.history.elements {
		s.kernels.Correlate(s.sums, s.transform.Spectrum(n), s.transform.Spectrum(n))
	}
	if s.taken++; s.taken < s.looks {
		return
	}
	finite := true
	for bin := range s.powerDBFS {
		row, lane := s.transform.Locate(s.in.sign() * (bin - SpectrumBins/2))
		power := float64(s.sums[row].Re[lane]) / float64(s.looks*s.history.elements)
		s.powerDBFS[bin], finite = float32(max(floorDBFS, 10*math.Log10(power))), finite && power <= math.MaxFloat32
	}
	clear(s.sums)
	s.taken = 0
	if finite {
		s.emit(s.powerDBFS)
	}
}
