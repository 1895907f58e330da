// Package spectrum tests listed channels and the scan through the built binary.
package spectrum

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	elements = 5
	radius   = 0.3
	centerHz = 446e6
	rateHz   = 2.4e6
	widthHz  = 12_500
	// windowFrames is 200 snapshots of a channel.
	windowFrames = 38_400
	// channelGainDB takes an SNR over the band to one in a channel.
	channelGainDB = 22.83
)

// transmitter is FM by random speech-like audio, or a bare carrier. It shares no code with the simulator.
type transmitter struct {
	offsetHz, snrDB, azimuthDeg, elevationDeg float64
	carrier                                   bool
	// It is keyed hard, from one frame to another; both 0 mean always.
	from, to int
}

// addTo runs on one goroutine, and is most of these tests' time.
//
//go:norace
func (tx transmitter) addTo(samples []complex128, rng *rand.Rand) {
	response := testrig.Wave{
		Elements: elements, RadiusWavelengths: radius * (1 + tx.offsetHz/centerHz), AzimuthDeg: tx.azimuthDeg, ElevationDeg: tx.elevationDeg,
	}.Response()
	if tx.to == 0 {
		tx.to = len(samples) / elements
	}
	// Noise through three poles at 2.5 kHz swings it by 1 kHz RMS.
	const pole, deviationHz = 2 * math.Pi * 2500 / rateHz, 1000
	drive := deviationHz * math.Sqrt(12*16/(3*pole))
	if tx.carrier {
		drive = 0
	}
	var first, second, swingHz float64
	amplitude, phase := math.Pow(10, tx.snrDB/20), 2*math.Pi*rng.Float64()
	for t := tx.from; t < tx.to; t++ {
		first += pole * (drive*(rng.Float64()-0.5) - first)
		second += pole * (first - second)
		swingHz += pole * (second - swingHz)
		phase += 2 * math.Pi * (tx.offsetHz + swingHz) / rateHz
		signal := cmplx.Rect(amplitude, phase)
		for n, phasor := range response {
			samples[t*elements+n] += signal * phasor
		}
	}
}

// scene is what the receiver hears, in noise of power 1.
type scene struct {
	frames       int
	transmitters []transmitter
	dcAmplitude  float64
	seed         uint64
}

//go:norace
func (s scene) samples(format iq.Format) []byte {
	rng, samples := testrig.Rand(s.seed), make([]complex128, s.frames*elements)
	peak := s.dcAmplitude + 4
	for _, tx := range s.transmitters {
		tx.addTo(samples, rng)
		peak += math.Pow(10, tx.snrDB/20)
	}
	var dc [elements]complex128
	for n := range dc {
		dc[n] = cmplx.Rect(s.dcAmplitude, 2*math.Pi*rng.Float64())
	}
	scaled := make([]complex64, len(samples))
	for i, sample := range samples {
		scaled[i] = complex64((sample + dc[i%elements] + complex(rng.NormFloat64()/math.Sqrt2, rng.NormFloat64()/math.Sqrt2)) * complex(1/peak, 0))
	}
	return testrig.Encode(format, scaled)
}

// replayArgs describes a raw recording of a scene.
func replayArgs(format iq.Format, more ...string) []string {
	return append([]string{
		"replay", "--elements", "5", "--radius-wavelengths", "0.3", "--center-hz", "446M", "--sample-rate-hz", "2.4M", "--format", string(format),
	}, more...)
}

func (s scene) replay(t *testing.T, format iq.Format, flags ...string) []testrig.Record {
	t.Helper()
	path := testrig.WriteFile(t, "scene.iq", s.samples(format))
	return testrig.Records(t, testrig.MustRun(t, replayArgs(format, append(flags, path)...)...).Stdout)
}

func channelFlag(offsetHz float64) string {
	return fmt.Sprintf("--channel=%.0f:%d", centerHz+offsetHz, widthHz)
}

const scanFlag = "--scan=12.5k"

// listAndScan lists the channel of every transmitter, and scans as well.
func (s scene) listAndScan() []string {
	flags := []string{scanFlag}
	for _, tx := range s.transmitters {
		flags = append(flags, channelFlag(tx.offsetHz))
	}
	return flags
}

// on picks the records of one origin that lie in a channel.
func on(records []testrig.Record, origin string, offsetHz float64) (picked []testrig.Record) {
	for _, r := range records {
		if r.Origin == origin && math.Abs(r.FrequencyHz-centerHz-offsetHz) < widthHz/2 {
			picked = append(picked, r)
		}
	}
	return picked
}

func origins() []string { return []string{"channel", "scan"} }

// worstDeg is the largest azimuth error; a record that is not "ok" counts as 180°.
func worstDeg(records []testrig.Record, azimuthDeg float64) (worst float64) {
	for _, r := range records {
		if r.Status != "ok" {
			return 180
		}
		worst = max(worst, testrig.ApartDeg(r.AzimuthDeg, azimuthDeg))
	}
	return worst
}
