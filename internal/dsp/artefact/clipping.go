package artefact

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
)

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
	// minOverdrive allows for signals that are not steady.
	minOverdrive = 1.5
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

// Overdrive is how many times the limit a clipped wave would have reached, on
// the element where that is most. It goes by how square the last excerpt is.
func (in *Inspector) Overdrive(excerpts Excerpts) float64 {
	excerpts.Format.Decode(in.samples, excerpts.Runs[len(excerpts.Runs)-1])
	overdrive := minOverdrive
	for n := range excerpts.Channels {
		var top, energy float64
		for i := n; i < len(in.samples); i += excerpts.Channels {
			top = max(top, math.Abs(float64(real(in.samples[i]))))
			energy += signature.Squared(complex128(in.samples[i]))
		}
		// A sine that is cut at 1/d of its height keeps 1 − 4/(3πd) of a square wave's power.
		squareness := energy / (2 * top * top * float64(len(in.taper)))
		if squareness > 0 {
			overdrive = max(overdrive, 4/(3*math.Pi*max(1-squareness, 1e-3)))
		}
	}
	return overdrive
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
