// Package artefact recognises what a receiver adds to the air: the images of
// IQ imbalance, and the products of clipping.
package artefact

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/kaiser"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// Excerpts hold whole frames of up to maxExcerptChannels, and else someChannels of them.
	maxExcerptChannels = 8
	someChannels       = 5
	excerptCycles      = 3
	taperBeta          = 9
)

// Excerpts are runs of raw frames from one window, evenly spread and of one length.
type Excerpts struct {
	// Stream has their format, the number of channels that they hold, and any ClipLevel.
	iq.Stream
	Runs [][]byte
}

// ExcerptFrames is the length of excerpt that tells channels of that width apart.
func ExcerptFrames(sampleRateHz, bandwidthHz float64) int {
	return int(math.Ceil(excerptCycles * sampleRateHz / bandwidthHz))
}

// ExcerptChannels is how many of an array's first channels its excerpts hold.
func ExcerptChannels(channels int) int {
	if channels > maxExcerptChannels {
		return someChannels
	}
	return channels
}

// Inspector examines Excerpts. It serves one goroutine, and allocates nothing once built.
type Inspector struct {
	taper []float32
	// probe is the taper at probedCycles, in cycles per frame.
	probe        []complex64
	probedCycles float64
	column       column
	samples      []complex64
	sums         []mirrorSums
	taken        float64
}

// NewInspector serves excerpts of that many frames.
func NewInspector(excerpts iq.Stream, frames int) *Inspector {
	channels := excerpts.Channels
	in := &Inspector{
		taper: make([]float32, frames), probe: make([]complex64, frames), probedCycles: math.NaN(),
		column: newColumn(excerpts, frames), samples: make([]complex64, frames*channels), sums: make([]mirrorSums, channels),
	}
	var total float32
	for i := range in.taper {
		position := float64(2*i+1)/float64(frames) - 1
		in.taper[i] = float32(kaiser.BesselI0(taperBeta * math.Sqrt(1-position*position)))
		total += in.taper[i]
	}
	for i := range in.taper {
		in.taper[i] /= total
	}
	return in
}
