package iq

import (
	"math"
	"math/cmplx"
)

// Response is how the channels of a receiver differ from coherent ones. Both
// slices have one entry for each channel, and are never written to again.
type Response struct {
	// DelaySamples is how much later a channel has the same signal, from −0.5 to 0.5.
	DelaySamples []float64
	Gains        []complex128
}

// Correction is the factor that makes a channel coherent at an offset from the
// centre of the band, from −0.5 to 0.5. It applies to the samples as they came,
// before any conjugation.
func (r *Response) Correction(channel int, cyclesPerSample float64) complex128 {
	return cmplx.Rect(1, 2*math.Pi*cyclesPerSample*r.DelaySamples[channel]) / r.Gains[channel]
}
