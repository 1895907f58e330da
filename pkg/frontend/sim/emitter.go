package sim

import (
	"math"

	"github.com/ucad-dsp/ucad/pkg/array"
)

// rampCycles is how long keying takes, in cycles of the emitter's bandwidth.
// Like a real transmitter's ramp, it keeps clicks out of the next channel.
const rampCycles = 4

// emitter moves and keys a wave.
type emitter struct {
	Emitter
	circle            array.Circle
	rateHz, amplitude float64
	wave              *wave
}

func (e *emitter) moves() bool { return e.AzimuthDegPerS != 0 || e.ElevationDegPerS != 0 }

func (e *emitter) directionAt(frame int64) array.Direction {
	seconds := float64(frame) / e.rateHz
	return array.Direction{
		AzimuthDeg:   e.AzimuthDeg + e.AzimuthDegPerS*seconds,
		ElevationDeg: math.Abs(math.Remainder(e.ElevationDeg+e.ElevationDegPerS*seconds, 180)),
	}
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
		if inside := min(sinceKeyed, on-sinceKeyed); inside < 0 {
			dst[t] = 0
		} else if inside < ramp {
			dst[t] = value * complex(float32(1-math.Cos(math.Pi*inside/ramp))/2, 0)
		}
		if sinceKeyed++; sinceKeyed >= period {
			sinceKeyed -= period
		}
	}
}
