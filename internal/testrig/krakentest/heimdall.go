package krakentest

import (
	"math/cmplx"
	"math/rand/v2"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

const (
	// RadiusM is that of the five elements behind a Heimdall.
	RadiusM = 0.21

	channels, frames = 5, 1024
	framePeriod      = 10 * time.Millisecond
	// In frames: a calibration, version 2's queue, and how far its tuners are ahead of its headers.
	calibrationFrames, queueFrames, leadFrames = 20, 15, 10
)

// Heimdall is a server that hears one transmitter, and has the real ones' faults.
// Retuned while it calibrates, version 1 keeps its old phases. Version 2 sends its
// present state with queued samples, and reports a retune only once it is over.
type Heimdall struct {
	Tuning
	Address     string
	ControlPort int

	version    int
	azimuthDeg float64
	spoiled    atomic.Bool
}

// StartHeimdall serves a version on loopback until the test ends. Each connection begins with a calibration.
func StartHeimdall(t testing.TB, version int, centerHz, azimuthDeg float64) *Heimdall {
	t.Helper()
	h := &Heimdall{version: version, azimuthDeg: azimuthDeg}
	h.Set(centerHz, 15.7)
	h.ControlPort = Serve(t, func(conn net.Conn, _ int) { h.Control(conn, version) }).Port
	h.Address = Serve(t, func(conn net.Conn, _ int) { h.stream(conn) }).String()
	return h
}

// Spoiled reports whether version 1 was ever retuned in the middle of a calibration.
func (h *Heimdall) Spoiled() bool { return h.spoiled.Load() }

func (h *Heimdall) stream(conn net.Conn) {
	rng := testrig.Rand(1)
	tunedHz, _, _ := h.Get()
	reportedHz, calibratedHz := tunedHz, tunedHz
	// calibrating and unreported count down the frames of those states.
	calibrating, unreported := calibrationFrames, 0
	var queue [][]complex64
	Send(conn, h.version, func(n int) []byte {
		time.Sleep(framePeriod)
		centerHz, gainDB, _ := h.Get()
		switch {
		case centerHz == tunedHz:
		case h.version == 2:
			unreported = leadFrames
		case calibrating > 0:
			h.spoiled.Store(true)
			reportedHz = centerHz
		default:
			unreported = 1
		}
		tunedHz = centerHz
		if unreported == 1 {
			reportedHz, calibratedHz, calibrating = tunedHz, tunedHz, calibrationFrames
		}
		frame := Frame{Channels: channels, CenterHz: reportedHz, GainDB: gainDB, Index: uint32(n), Noise: calibrating > 0}
		frame.Samples = h.hear(rng, tunedHz, calibratedHz == tunedHz)
		if frame.Noise {
			frame.Samples = NoiseSource(rng, channels, frames)
		}
		calibrating, unreported = max(0, calibrating-1), max(0, unreported-1)
		if h.version == 2 && unreported == 0 && calibratedHz == tunedHz {
			queue = append(queue, frame.Samples)
			frame.Samples, queue = queue[0], queue[max(0, len(queue)-queueFrames):]
		}
		return frame.Encode(h.version)
	})
}

func (h *Heimdall) hear(rng *rand.Rand, centerHz float64, calibrated bool) []complex64 {
	wave := testrig.Wave{Elements: channels, RadiusWavelengths: RadiusM * centerHz / 299_792_458, AzimuthDeg: h.azimuthDeg, ElevationDeg: 20, SNRDB: 20}
	if !calibrated {
		wave.AzimuthDeg -= 46 // The worst that wrong phases can do is to look like another direction.
	}
	return wave.Samples(rng, frames)
}

// NoiseSource is interleaved frames in which all channels hold the same noise, as they do once calibrated.
func NoiseSource(rng *rand.Rand, channels, frames int) (samples []complex64) {
	gaussian := func(rms float64) complex128 { return cmplx.Rect(rms*rng.NormFloat64(), 7*rng.Float64()) }
	for range frames {
		common := gaussian(0.2)
		for range channels {
			samples = append(samples, complex64(common+gaussian(0.02)))
		}
	}
	return samples
}
