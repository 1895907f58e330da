// Package busy makes the band that the benchmarks listen to: 16 carriers in noise.
package busy

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// Carriers is their number.
	Carriers = 16
	// CenterHz is the middle of the band.
	CenterHz = 433e6
	// Snapshots is the length of a window.
	Snapshots = 200
	// gridSteps make up the band, and every carrier is on one.
	gridSteps = 192
)

// Band is an array, and the stretch of spectrum that it receives.
type Band struct {
	Elements            int
	RadiusWavelengths   float64
	Format              iq.Format
	RateHz, BandwidthHz float64
}

// OffsetHz is a carrier's distance from the centre. They are unevenly spaced.
func (b Band) OffsetHz(k int) float64 { return b.RateHz * float64(-77+9*k+k*k/16) / gridSteps }

// Wave is a carrier's direction.
func (b Band) Wave(k int) testrig.Wave {
	return testrig.Wave{
		Elements: b.Elements, RadiusWavelengths: b.RadiusWavelengths * (1 + b.OffsetHz(k)/CenterHz),
		AzimuthDeg: float64(20 + 21*k), ElevationDeg: 20,
	}
}

// CarrierAt is the carrier within half a channel of a frequency, or −1.
func (b Band) CarrierAt(frequencyHz float64) int {
	for k := range Carriers {
		if math.Abs(frequencyHz-CenterHz-b.OffsetHz(k)) < b.BandwidthHz/2 {
			return k
		}
	}
	return -1
}

// WindowFrames is how many frames a window spans.
func (b Band) WindowFrames() float64 { return Snapshots * b.RateHz / b.BandwidthHz }

// Period is at least that many frames, in which each carrier makes whole cycles, so
// that periods can be joined. Each carrier is as strong as the noise of the whole band.
func (b Band) Period(frames int) []byte {
	const amplitude = 0.04
	rng := testrig.Rand(1)
	cycle := make([]complex128, gridSteps*b.Elements)
	for k := range Carriers {
		response, phase := b.Wave(k).Response(), 7*rng.Float64()
		for i := range cycle {
			cycle[i] += response[i%b.Elements] * cmplx.Rect(amplitude, phase+2*math.Pi*b.OffsetHz(k)/b.RateHz*float64(i/b.Elements))
		}
	}
	samples := make([]complex64, (frames+gridSteps-1)/gridSteps*len(cycle))
	for i := range samples {
		samples[i] = complex64(cycle[i%len(cycle)] + complex(rng.NormFloat64(), rng.NormFloat64())*amplitude/math.Sqrt2)
	}
	return testrig.Encode(b.Format, samples)
}

// Config lists the first few carriers, and perhaps scans too. More keys of [source] may follow it.
func (b Band) Config(listed int, scan bool) string {
	config := fmt.Sprintf("[array]\nelements = %d\nradius_wavelengths = %g\n[estimator]\nsnapshots = %d\n", b.Elements, b.RadiusWavelengths, Snapshots)
	for k := range listed {
		config += fmt.Sprintf("[[channel]]\nfrequency_hz = %f\nbandwidth_hz = %f\n", CenterHz+b.OffsetHz(k), b.BandwidthHz)
	}
	if scan {
		config += fmt.Sprintf("[scan]\nbandwidth_hz = %f\n", b.BandwidthHz)
	}
	return config + fmt.Sprintf("[source]\nformat = %q\ncenter_hz = %f\nsample_rate_hz = %f\n", b.Format, CenterHz, b.RateHz)
}
