package equalize

//go:generate go run -C ../../../tools/asmgen ./align ../../internal/dsp/equalize

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/kaiser"
)

const (
	// tapCount and kaiserBeta keep the phase within half a degree out to ±0.46 of the sample rate.
	tapCount   = 32
	kaiserBeta = 4.0
	// reach is how many samples an output needs on either side of its own.
	reach = tapCount / 2
	// vectorFloats is the kernel's step.
	vectorFloats = 64
)

// filter undoes one channel's delay and gain.
type filter struct {
	// skip is where the taps start, among the samples within reach.
	skip int
	taps [tapCount]float32
	gain complex64
}

// newFilter makes output n the input at n + delay, divided by gain. The delay is at least −1 and under 1.
func newFilter(delaySamples float64, gain complex128) filter {
	whole := math.Floor(delaySamples)
	f := filter{skip: int(whole) + 1, gain: complex64(1 / gain)}
	for k := range f.taps {
		t := float64(k+f.skip-reach) - delaySamples
		sinc, edge := 1.0, t/reach
		if t != 0 {
			sinc = math.Sin(math.Pi*t) / (math.Pi * t)
		}
		f.taps[k] = float32(sinc * kaiser.BesselI0(kaiserBeta*math.Sqrt(1-edge*edge)) / kaiser.BesselI0(kaiserBeta))
	}
	return f
}

// filterPlain sets dst[i] = Σ taps[k]·src[i+2k], for a multiple of 8 floats.
func filterPlain(dst, src []float32, taps *[tapCount]float32) {
	for ; len(dst) >= 8; dst, src = dst[8:], src[8:] {
		x := (*[2*tapCount + 6]float32)(src)
		var s0, s1, s2, s3, s4, s5, s6, s7 float32
		for k := range tapCount {
			tap := taps[k]
			s0, s1, s2, s3 = s0+tap*x[2*k], s1+tap*x[2*k+1], s2+tap*x[2*k+2], s3+tap*x[2*k+3]
			s4, s5, s6, s7 = s4+tap*x[2*k+4], s5+tap*x[2*k+5], s6+tap*x[2*k+6], s7+tap*x[2*k+7]
		}
		dst[0], dst[1], dst[2], dst[3], dst[4], dst[5], dst[6], dst[7] = s0, s1, s2, s3, s4, s5, s6, s7
	}
}
