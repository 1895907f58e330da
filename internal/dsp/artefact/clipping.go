package artefact

import "github.com/ucad-dsp/ucad/internal/dsp/signature"

const (
	// clipFrames of every clipStride-th excerpt are looked at.
	clipFrames = 64
	clipStride = 4
	// railMargin puts the rail just below the converter's highest code.
	railMargin  = 0.99
	minRailHits = 2
	// Where the rail is not known, minPileUp values that equal the highest show it,
	// if they outnumber those within nearTop of it.
	minPileUp = 8
	nearTop   = 0.98
)

// Clipped reports whether a converter reached its limit in the excerpts.
func (in *Inspector) Clipped(excerpts Excerpts) bool {
	rail := float32(railMargin)
	if excerpts.ClipLevel > 0 {
		rail *= float32(excerpts.ClipLevel)
	}
	railKnown := excerpts.ClipLevel > 0 || !excerpts.Format.IsFloat()
	samples := in.samples[:min(len(in.samples), clipFrames*excerpts.Channels)]
	for i := len(excerpts.Runs) - 1; i >= 0; i -= clipStride {
		excerpts.Format.Decode(samples, excerpts.Runs[i])
		var top float32
		for _, sample := range samples {
			if real(sample) > top {
				top = real(sample)
			}
		}
		if railKnown && top >= rail && countAbove(samples, rail) >= minRailHits {
			return true
		}
		if pilesUp(samples, top) {
			return true
		}
	}
	return false
}

func countAbove(samples []complex64, level float32) (count int) {
	for _, sample := range samples {
		if real(sample) >= level {
			count++
		}
	}
	return count
}

// pilesUp needs a value just below the top too, or coarse steps would pass for a limit.
func pilesUp(samples []complex64, top float32) bool {
	atTop := countAbove(samples, top)
	if atTop < minPileUp {
		return false
	}
	near := countAbove(samples, nearTop*top) - atTop
	return near < atTop && countAbove(samples, 0.9*top) > atTop
}

// Power is the mean per element over the whole band, in the last of the excerpts.
func (in *Inspector) Power(excerpts Excerpts) float64 {
	excerpts.Format.Decode(in.samples, excerpts.Runs[len(excerpts.Runs)-1])
	var total float64
	for _, sample := range in.samples {
		total += signature.Squared(complex128(sample))
	}
	return total / float64(len(in.samples))
}
