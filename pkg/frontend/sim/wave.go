package sim

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// Phases are fractions of a turn in 64 bits, so they wrap exactly and never drift.
const (
	radiansPerStep = 2 * math.Pi / (1 << 64)
	turnTableBits  = 11
	// fmDeviation is the peak swing, as a fraction of the bandwidth.
	fmDeviation = 0.25
	// Beyond this bandwidth the swing still grows, but the tones stay audio.
	fmAudioBandwidthHz = 25e3
)

// phaseStep converts a frequency between −1/2 and 1/2 cycles per frame.
func phaseStep(cycles float64) uint64 { return uint64(int64(cycles*(1<<62))) << 2 }

// turnTable holds phasors around the circle.
type turnTable [1 << turnTableBits]complex64

func newTurnTable() *turnTable {
	var table turnTable
	for i := range table {
		table[i] = complex64(cmplx.Rect(1, 2*math.Pi*float64(i)/float64(len(table))))
	}
	return &table
}

// at corrects the nearest entry to first order, which leaves spurs near −120 dB.
func (t *turnTable) at(phase uint64) complex64 {
	nearest := t[(phase+1<<(63-turnTableBits))>>(64-turnTableBits)]
	rest := float32(int64(phase<<turnTableBits)) * (radiansPerStep / (1 << turnTableBits))
	return complex(real(nearest)-rest*imag(nearest), imag(nearest)+rest*real(nearest))
}

// wave is an emitter's signal, at unit power and at its offset.
type wave struct {
	turns       *turnTable
	phase, step uint64
	audio       *[3]audioTone
	gaussian    *gaussian
}

// audioTone swings the carrier's phase by a sine.
type audioTone struct {
	phase, step uint64
	swingTurns  float64
}

func newWave(e Emitter, rateHz float64, turns *turnTable, rng *rand.Rand) *wave {
	w := &wave{turns: turns}
	switch e.Modulation {
	case Tone:
		w.phase = rng.Uint64()
	case Gaussian:
		w.gaussian = newGaussian(e.BandwidthHz/rateHz, rng)
	case FM:
		w.phase, w.audio = rng.Uint64(), new([3]audioTone)
		for i := range w.audio {
			// The pitch is a fraction of the bandwidth. In a 12.5 kHz channel the tones lie between 500 and 1,625 Hz.
			pitch := (0.04 + 0.03*(float64(i)+rng.Float64())) * min(1, fmAudioBandwidthHz/e.BandwidthHz)
			w.audio[i] = audioTone{rng.Uint64(), phaseStep(pitch * e.BandwidthHz / rateHz), fmDeviation / 3 / pitch / (2 * math.Pi)}
		}
	}
	return w
}

// fill writes the frames from first on. Calls follow one another without gaps.
func (w *wave) fill(dst []complex64, first int64) {
	phase := w.phase + w.step*uint64(first)
	if w.audio != nil {
		a, b, c := w.audio[0].from(first), w.audio[1].from(first), w.audio[2].from(first)
		for t := range dst {
			dst[t] = w.turns.at(phase + uint64(int64((a.now+b.now+c.now)*(1<<32)))<<32)
			phase += w.step
			a, b, c = a.advanced(), b.advanced(), c.advanced()
		}
		return
	}
	for t := range dst {
		dst[t] = w.turns.at(phase)
		phase += w.step
	}
	if w.gaussian != nil {
		w.gaussian.modulate(dst)
	}
}

// oscillator is a sine by recurrence: one multiplication a frame.
type oscillator struct{ before, now, twiceCos float64 }

func (a audioTone) from(frame int64) oscillator {
	angle, step := float64(a.phase+a.step*uint64(frame))*radiansPerStep, float64(a.step)*radiansPerStep
	return oscillator{a.swingTurns * math.Sin(angle-step), a.swingTurns * math.Sin(angle), 2 * math.Cos(step)}
}

func (o oscillator) advanced() oscillator {
	return oscillator{o.now, o.twiceCos*o.now - o.before, o.twiceCos}
}
