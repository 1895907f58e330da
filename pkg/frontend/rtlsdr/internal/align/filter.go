package align

//go:generate go run -C ../../../../../tools/asmgen ./align ../../pkg/frontend/rtlsdr/internal/align

import (
	"encoding/binary"
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/dsp/kaiser"
)

const (
	// tapCount and kaiserBeta keep the phase within half a degree out to ±0.46 of the sample rate.
	tapCount   = 32
	kaiserBeta = 4.0
	// leadingTaps precede the sample that an output is centred on.
	leadingTaps = tapCount/2 - 1
	// runFrames are filtered at a time, which keeps the work in the first-level cache.
	runFrames = 1024

	rawBytes    = 2 // cu8
	sampleBytes = 8 // cf32_le
)

// correction undoes one channel's response.
type correction struct {
	whole int64
	taps  [tapCount]float32
	gain  complex64
}

// newCorrection makes output n the input at n + delay, divided by gain.
func newCorrection(r response) correction {
	whole := math.Floor(r.delay)
	c := correction{whole: int64(whole), gain: complex64(1 / r.gain)}
	for k := range c.taps {
		t := float64(k-leadingTaps) - (r.delay - whole)
		sinc, edge := 1.0, t/(tapCount/2)
		if t != 0 {
			sinc = math.Sin(math.Pi*t) / (math.Pi * t)
		}
		c.taps[k] = float32(sinc * kaiser.BesselI0(kaiserBeta*math.Sqrt(1-edge*edge)) / kaiser.BesselI0(kaiserBeta))
	}
	return c
}

// corrector applies corrections.
type corrector struct {
	vector   bool
	levels   [256]float32
	input    [2 * (runFrames + tapCount - 1)]float32
	filtered [2 * runFrames]float32
}

func newCorrector(set isa.Set) *corrector {
	c := &corrector{vector: set != isa.Plain}
	for i := range c.levels {
		c.levels[i] = (float32(i) - 127.5) / 128
	}
	return c
}

// apply writes a cf32_le sample to every stride-th byte of dst. Raw holds a
// multiple of runFrames samples, and tapCount − 1 more.
func (c *corrector) apply(dst []byte, stride int, raw []byte, with *correction) {
	gainRe, gainIm := real(with.gain), imag(with.gain)
	for at := 0; len(raw) >= len(c.input); raw = raw[rawBytes*runFrames:] {
		for i, level := range (*[len(c.input)]byte)(raw) {
			c.input[i] = c.levels[level]
		}
		if c.vector {
			filterVector(&c.filtered[0], &c.input[0], len(c.filtered), &with.taps[0], tapCount)
		} else {
			filterPlain(c.filtered[:], c.input[:], &with.taps)
		}
		for i := range runFrames {
			re, im := c.filtered[2*i], c.filtered[2*i+1]
			both := uint64(math.Float32bits(re*gainRe-im*gainIm)) | uint64(math.Float32bits(re*gainIm+im*gainRe))<<32
			binary.LittleEndian.PutUint64(dst[at:at+sampleBytes], both)
			at += stride
		}
	}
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
