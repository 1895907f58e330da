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
	transform *fft.Transform
	// slice collects the frames of one look.
	slice Slice
	cut   *Cut
	emit  func(powerDBFS []float32)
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
		in: in, kernels: kernels, emit: emit,
		cut:    &Cut{stream: watched, capacity: len(window), end: func(int64) int64 { return int64(len(window)) }},
		picked: make([]byte, len(window)*watched.FrameBytes()),
		rest:   int(interval) - len(window), looks: int(max(1, math.Round(spectrumPeriodS*in.SampleRateHz/interval))),
		sums: make([]fft.Row, SpectrumBins/fft.Lanes), powerDBFS: make([]float32, SpectrumBins),
	}
	s.transform = fft.NewTransform(kernels, storedFormat(in.Format), watched.Channels, SpectrumBins, window)
	s.Gap()
	return s, nil
}

// Write takes frames that continue those before. It panics on a partial frame.
func (s *Spectrum) Write(frames []byte) {
	checkWholeFrames(frames, s.in.Stream)
	frameBytes, pickedBytes := s.in.FrameBytes(), s.cut.stream.FrameBytes()
	for len(frames) > 0 {
		count := len(frames) / frameBytes
		if s.skip > 0 {
			count = min(count, s.skip)
			s.skip -= count
		} else {
			count = min(count, s.slice.Missing())
			picked := s.picked[:count*pickedBytes]
			pickElements(picked, frames, pickedBytes, frameBytes)
			s.slice.Append(picked)
			if s.slice.Missing() == 0 {
				s.look()
			}
		}
		frames = frames[count*frameBytes:]
	}
}

// Gap says that the next Write does not continue the last.
func (s *Spectrum) Gap() { s.slice.Begin(s.cut, 0) }

func (s *Spectrum) look() {
	s.transform.Run(s.slice.data)
	s.Gap()
	s.skip = s.rest
	for n := range s.cut.stream.Channels {
		spectrum := s.transform.Spectrum(n)
		s.kernels.Correlate(s.sums, spectrum, spectrum)
	}
	s.taken++
	if s.taken < s.looks {
		return
	}
	finite := true
	for bin := range s.powerDBFS {
		row, lane := s.transform.Locate(s.in.sign() * (bin - SpectrumBins/2))
		power := float64(s.sums[row].Re[lane]) / float64(s.looks*s.cut.stream.Channels)
		s.powerDBFS[bin] = float32(max(floorDBFS, 10*math.Log10(power)))
		finite = finite && power <= math.MaxFloat32
	}
	clear(s.sums)
	s.taken = 0
	if finite {
		s.emit(s.powerDBFS)
	}
}

// pickElements fills dst with the first pickedBytes of each frame.
func pickElements(dst, frames []byte, pickedBytes, frameBytes int) {
	if pickedBytes == frameBytes {
		copy(dst, frames)
		return
	}
	for to, from := 0, 0; to < len(dst); to, from = to+pickedBytes, from+frameBytes {
		copy(dst[to:to+pickedBytes], frames[from:])
	}
}
