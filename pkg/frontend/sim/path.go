package sim

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	maxEchoes      = 256
	maxDelayFrames = 1 << 14
)

// Echo is a second path from an emitter to the array.
type Echo struct {
	// Emitter is an index into Config.Emitters.
	Emitter int
	array.Direction
	// Place, if not nil, is where the reflector lies, and replaces the azimuth.
	Place *Place
	// LevelDB and PhaseDeg are against the direct path, at the array's centre and the emitter's frequency.
	LevelDB, PhaseDeg float64
	// DelayS is rounded to whole frames.
	DelayS float64
}

func (e *Echo) validate(c *Config) error {
	if e.Emitter < 0 || e.Emitter >= len(c.Emitters) {
		return fmt.Errorf("it names emitter %d, and there are %d, counted from 0", e.Emitter, len(c.Emitters))
	}
	if err := c.Route.checkPlace(e.Place); err != nil {
		return err
	}
	return firstBroken([]limit{
		{"azimuth_deg", e.AzimuthDeg, -360, 360},
		{"elevation_deg", e.ElevationDeg, 0, 90},
		{"level_db", e.LevelDB, -maxLevelDB, 60},
		{"phase_deg", e.PhaseDeg, -360, 360},
		{"delay_s", e.DelayS, 0, maxDelayFrames / c.Stream.SampleRateHz},
	})
}

// path is one way from an emitter to the array: the direct one, or an echo.
type path struct {
	emitter                          *emitter
	start                            array.Direction
	azimuthDegPerS, elevationDegPerS float64
	place                            *Place
	// gain is against the direct path.
	gain        complex128
	delayFrames int
}

func directPath(e *emitter) *path {
	return &path{emitter: e, start: e.Direction, azimuthDegPerS: e.AzimuthDegPerS, elevationDegPerS: e.ElevationDegPerS, place: e.Place, gain: 1}
}

func echoPath(e *emitter, echo Echo) *path {
	return &path{
		emitter: e, start: echo.Direction, place: echo.Place,
		gain:        cmplx.Rect(amplitudeOf(echo.LevelDB), echo.PhaseDeg*radiansPerDegree),
		delayFrames: int(math.Round(echo.DelayS * e.rateHz)),
	}
}

func (p *path) moves() bool { return p.azimuthDegPerS != 0 || p.elevationDegPerS != 0 }

func (p *path) directionAt(frame int64, station *vehicle) array.Direction {
	seconds := float64(frame) / p.emitter.rateHz
	direction := array.Direction{
		AzimuthDeg:   p.start.AzimuthDeg + p.azimuthDegPerS*seconds,
		ElevationDeg: math.Abs(math.Remainder(p.start.ElevationDeg+p.elevationDegPerS*seconds, 180)),
	}
	if p.place != nil {
		direction.AzimuthDeg = station.azimuthDeg(*p.place)
	}
	return direction
}

// amplitude takes out the phase that the delay gives the carrier, so that an
// echo's phase does not depend on where the receiver is tuned.
func (p *path) amplitude() complex128 {
	carrier := cmplx.Rect(1, float64(p.emitter.wave.step*uint64(p.delayFrames))*radiansPerStep)
	return scaled(p.gain*carrier, p.emitter.amplitude)
}
