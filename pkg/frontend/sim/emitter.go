package sim

import (
	"math"

	"github.com/ucad-dsp/ucad/pkg/array"
)

// rampCycles is how long keying takes, in cycles of the emitter's bandwidth.
// Like a real transmitter's ramp, it keeps clicks out of the next channel.
const rampCycles = 4

// emitter keys a wave, and keeps enough of it for its echoes.
type emitter struct {
	// OffsetHz counts from the configured centre, wherever the receiver is tuned.
	Emitter
	rateHz, amplitude float64
	steer             func(dst []complex128, from array.Direction)
	wave              *wave
	inBand            bool
	// history ends with the latest chunk.
	history []complex64
}

// tune follows a receiver that is that far from the configured centre. An
// emitter that reaches past the band's edge falls silent, as it would alias.
func (e *emitter) tune(shiftHz float64) {
	offsetHz := e.OffsetHz - shiftHz
	e.inBand = math.Abs(offsetHz) <= (e.rateHz-e.BandwidthHz)/2
	if e.inBand {
		e.wave.step = phaseStep(offsetHz / e.rateHz)
	}
	clear(e.history)
}

// advance appends the chunk that begins at the frame first.
func (e *emitter) advance(first int64, frames int) {
	kept := copy(e.history, e.history[frames:])
	e.emit(e.history[kept:], first)
}

// delayed returns the latest chunk as it arrives that many frames late.
func (e *emitter) delayed(delayFrames, frames int) []complex64 {
	return e.history[len(e.history)-frames-delayFrames:][:frames]
}

// emit fills dst with the keyed wave, from that frame on.
func (e *emitter) emit(dst []complex64, first int64) {
	e.wave.fill(dst, first)
	if e.StartS == 0 && e.OnS == 0 {
		return
	}
	on, period, ramp := math.Inf(1), math.Inf(1), 0.0
	if e.OnS > 0 {
		on = e.OnS * e.rateHz
	}
	if e.OffS > 0 {
		period = max(1, on+e.OffS*e.rateHz)
	}
	if e.BandwidthHz > 0 {
		ramp = min(rampCycles*e.rateHz/e.BandwidthHz, on/4)
	}
	// Half a frame keeps an edge that falls on a frame clear of rounding.
	sinceKeyed := float64(first) + 0.5 - e.StartS*e.rateHz
	if sinceKeyed > period {
		sinceKeyed = math.Mod(sinceKeyed, period)
	}
	for t, value := range dst {
		inside := min(sinceKeyed, on-sinceKeyed)
		if inside < 0 {
			dst[t] = 0
		} else if inside < ramp {
			dst[t] = value * complex(float32(1-math.Cos(math.Pi*inside/ramp))/2, 0)
		}
		sinceKeyed++
		if sinceKeyed >= period {
			sinceKeyed -= period
		}
	}
}
