// Package health watches each element's power, clipping and coherence, on short
// probes of the wide-band samples.
package health

import (
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const (
	// steadyProbes in a row change a verdict.
	steadyProbes = 3
	// About decodedSamples, in whole frames, are decoded at a time.
	decodedSamples = 512

	// deadRatio is 25 dB below the median, clear of a 20 dB spread in noise powers.
	deadRatio = 0.003
	// soleRatio is 40 dB below the strongest, which may be at fault itself.
	soleRatio       = 1e-4
	maxClippedRatio = 1e-3
	// Coherence is judged when the median is heardSigmas above noise, and is
	// lacking when within deafSigmas of it.
	heardSigmas = 6
	deafSigmas  = 2.5
	floorDBFS   = -300
)

// Monitor serves one stream on one goroutine.
type Monitor struct {
	stream      iq.Stream
	accumulator *covariance.Accumulator
	pairs       []covariance.Pair
	clipLevel   float32

	// probedFrames of the current probe's probeFrames have been measured.
	probeFrames, probedFrames int
	decoded                   []complex64
	clipped                   []int

	elements []report.Element
	// pending is the verdict that the latest probes agree on, streak how many they are.
	pending []report.Health
	streak  []int
	sorted  []float64
}

// New returns a monitor. With removeDC, a DC spike counts as neither power nor coherence.
func New(stream iq.Stream, removeDC bool, kernel string) (*Monitor, error) {
	n := stream.Channels
	m := &Monitor{
		stream: stream, clipLevel: clipLevel(stream), probeFrames: NewSchedule(stream).probeFrames,
		decoded: make([]complex64, max(1, decodedSamples/n)*n), clipped: make([]int, n), sorted: make([]float64, n),
		elements: slices.Repeat([]report.Element{{Health: report.Healthy}}, n), pending: make([]report.Health, n), streak: make([]int, n),
	}
	// Two neighbours on each side, so that one dead element does not accuse the next.
	for stride := 1; stride <= 2; stride++ {
		for i := range n {
			m.pairs = append(m.pairs, covariance.Pair{I: i, J: (i + stride) % n})
		}
	}
	var err error
	m.accumulator, err = covariance.New(covariance.Config{Format: stream.Format, Channels: n, Pairs: m.pairs, RemoveDC: removeDC, Kernel: kernel})
	return m, err
}

// Resume takes over another monitor's verdicts, so that new settings or a retune heal no element.
func (m *Monitor) Resume(before *Monitor) {
	copy(m.elements, before.elements)
	copy(m.pending, before.pending)
	copy(m.streak, before.streak)
}

// Restart forgets the unfinished probe.
func (m *Monitor) Restart() {
	m.accumulator.Reset()
	clear(m.clipped)
	m.probedFrames = 0
}

// clipLevel is just below the converter's highest code.
func clipLevel(stream iq.Stream) float32 {
	switch {
	case stream.ClipLevel > 0:
		return float32(stream.ClipLevel * 0.99)
	case stream.Format.IsFloat():
		return float32(math.Inf(1))
	}
	return 0.99
}

// Measure takes frames that a Schedule has picked, up to the end of one probe.
// It returns the others, and whether Elements has been renewed.
func (m *Monitor) Measure(frames []byte) (rest []byte, renewed bool) {
	frameBytes := m.stream.FrameBytes()
	size := min(len(frames), (m.probeFrames-m.probedFrames)*frameBytes)
	m.probe(frames[:size])
	m.probedFrames = (m.probedFrames + size/frameBytes) % m.probeFrames
	return frames[size:], m.probedFrames == 0 && m.judge()
}

// Elements is valid until the next Measure.
func (m *Monitor) Elements() []report.Element { return m.elements }

func (m *Monitor) probe(frames []byte) {
	m.accumulator.Add(frames)
	if math.IsInf(float64(m.clipLevel), 0) {
		return
	}
	level := m.clipLevel * m.clipLevel
	sampleBytes := m.stream.Format.SampleBytes()
	for run := range slices.Chunk(frames, len(m.decoded)*sampleBytes) {
		samples := m.decoded[:len(run)/sampleBytes]
		m.stream.Format.Decode(samples, run)
		for i, sample := range samples {
			if real(sample)*real(sample) >= level {
				m.clipped[i%len(m.clipped)]++
			}
			if imag(sample)*imag(sample) >= level {
				m.clipped[i%len(m.clipped)]++
			}
		}
	}
}

// judge ends a probe. One that holds NaN or Inf says nothing.
func (m *Monitor) judge() bool {
	defer clear(m.clipped)
	window := m.accumulator.Finish()
	if slices.ContainsFunc(window.Powers, func(power float64) bool { return math.IsNaN(power) || math.IsInf(power, 0) }) {
		return false
	}
	for n, power := range window.Powers {
		element := &m.elements[n]
		element.PowerDBFS = max(floorDBFS, 10*math.Log10(power))
		element.ClippedRatio = float64(m.clipped[n]) / float64(2*m.probeFrames)
		element.Coherence = 0
	}
	for k, pair := range m.pairs {
		if product := window.Powers[pair.I] * window.Powers[pair.J]; product > 0 {
			re, im := real(window.Pairs[k]), imag(window.Pairs[k])
			coherence := min(1, math.Sqrt((re*re+im*im)/product))
			m.elements[pair.I].Coherence = max(m.elements[pair.I].Coherence, coherence)
			m.elements[pair.J].Coherence = max(m.elements[pair.J].Coherence, coherence)
		}
	}
	medianPower := m.median(func(n int) float64 { return window.Powers[n] })
	// Where most are dead, the median is one of them. The strongest then serve, but only against
	// an element that hears nothing: one that faces away from a strong source is weak too.
	faintPower := max(deadRatio*m.sorted[len(m.sorted)-2], soleRatio*m.sorted[len(m.sorted)-1])
	medianCoherence := m.median(func(n int) float64 { return m.elements[n].Coherence })
	for n, power := range window.Powers {
		element := &m.elements[n]
		dead := power <= deadRatio*medianPower || (power <= faintPower && element.Coherence < heardSigmas*m.noiseCoherence())
		m.settle(n, m.verdict(element, dead, medianCoherence))
	}
	return true
}

// noiseCoherence is the RMS coherence of two unrelated elements over one probe.
func (m *Monitor) noiseCoherence() float64 { return 1 / math.Sqrt(float64(m.probeFrames)) }

// median leaves the values in sorted.
func (m *Monitor) median(value func(n int) float64) float64 {
	for n := range m.sorted {
		m.sorted[n] = value(n)
	}
	slices.Sort(m.sorted)
	return m.sorted[len(m.sorted)/2]
}

func (m *Monitor) verdict(element *report.Element, dead bool, medianCoherence float64) report.Health {
	noise := m.noiseCoherence()
	heard := medianCoherence > heardSigmas*noise
	switch {
	case dead:
		return report.Dead
	case element.ClippedRatio > maxClippedRatio:
		return report.Clipping
	case heard && element.Coherence < deafSigmas*noise:
		return report.Incoherent
	case !heard && element.Health == report.Incoherent:
		// Silence proves nothing either way.
		return report.Incoherent
	}
	return report.Healthy
}

func (m *Monitor) settle(n int, verdict report.Health) {
	if verdict != m.pending[n] {
		m.pending[n], m.streak[n] = verdict, 0
	}
	m.streak[n]++
	if m.streak[n] >= steadyProbes {
		m.elements[n].Health = verdict
	}
}
