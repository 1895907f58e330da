// Package artefact recognises what a receiver adds to the air: the images of
// IQ imbalance, and the products of clipping.
package artefact

import (
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/internal/dsp/kaiser"
	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// MinImageRejection is the least ratio of a signal's power to its image's: 15 dB.
	MinImageRejection = 30
	// unprovenRejection, 25 dB, marks an image that is too brief to be compared with its mirror.
	unprovenRejection = 300
	minProofExcerpts  = 2.5
	// imageFraction of a signal's power makes it an image.
	imageFraction = 0.4
	// The excerpts are taken in rounds, each spread over the window, until they are conclusive.
	rounds           = 5
	conclusiveSigmas = 3
	// planeFit is that of a real transmitter, and of hardly any image.
	planeFit = 0.97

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

// mirrorSums belong to one element. x is its spectrum at the signal, y at the mirror.
type mirrorSums struct {
	product                      complex128 // Σ x·y
	own, mirror                  float64    // Σ |x|², Σ |y|²
	productEnergy, mirrorSquares float64    // Σ |x·y|², Σ |y|⁴
}

// Inspector examines Excerpts. It serves one goroutine, and allocates nothing once built.
type Inspector struct {
	taper []float32
	// probe is the taper at probedCycles, in cycles per frame.
	probe        []complex64
	probedCycles float64
	samples      []complex64
	sums         []mirrorSums
	taken        float64
}

// NewInspector serves excerpts of that many frames and channels.
func NewInspector(frames, channels int) *Inspector {
	in := &Inspector{
		taper: make([]float32, frames), probe: make([]complex64, frames), probedCycles: math.NaN(),
		samples: make([]complex64, frames*channels), sums: make([]mirrorSums, channels),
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

// RemoveImage judges a result at an offset from the centre, in cycles per frame
// of the raw samples. power is the mean per element, with the noise.
//
// An image is the conjugate of a stronger signal at the opposite offset, wave for
// wave, which no transmitter is. So one on that very frequency keeps its bearing.
// RemoveImage reports whether it found one, as the result or among its Others.
func (in *Inspector) RemoveImage(excerpts Excerpts, cycles, power float64, found *doa.Result) bool {
	in.tune(cycles)
	clear(in.sums)
	in.taken = 0
	fraction := signature.Fraction(found)
	var imageRatio float64
	for round := range min(rounds, len(excerpts.Runs)) {
		in.takeRound(excerpts, round)
		var conclusive bool
		imageRatio, conclusive = in.weigh(fraction, power, found.OtherCount > 0)
		if conclusive {
			break
		}
	}
	if imageRatio >= imageFraction && !in.couldBeCarrier(found) {
		*found = doa.Result{Status: doa.NoSignal, Reason: doa.Image}
		return true
	}
	before := found.OtherCount
	if imageRatio > 0 {
		signature.DropOthersBelow(found, found.SNRDB+10*math.Log10(imageRatio/imageFraction))
	}
	return found.OtherCount < before
}

func (in *Inspector) tune(cycles float64) {
	if cycles == in.probedCycles {
		return
	}
	in.probedCycles = cycles
	phasor, step := complex(1, 0), cmplx.Rect(1, 2*math.Pi*cycles)
	for i, weight := range in.taper {
		in.probe[i] = complex(weight*float32(real(phasor)), weight*float32(imag(phasor)))
		phasor *= step
	}
}

// takeRound takes every fifth excerpt. The first round has both ends, where a transmitter keys.
func (in *Inspector) takeRound(excerpts Excerpts, round int) {
	last := len(excerpts.Runs) - 1
	for i := round; i < last; i += rounds {
		in.take(excerpts.Format, excerpts.Runs[i])
	}
	if round == 0 {
		in.take(excerpts.Format, excerpts.Runs[last])
	}
}

func (in *Inspector) take(format iq.Format, run []byte) {
	format.Decode(in.samples, run)
	for n := range in.sums {
		var reCos, reSin, imCos, imSin float32
		at := n
		for _, probe := range in.probe {
			sample := in.samples[at]
			at += len(in.sums)
			reCos += real(sample) * real(probe)
			reSin += real(sample) * imag(probe)
			imCos += imag(sample) * real(probe)
			imSin += imag(sample) * imag(probe)
		}
		x := complex(float64(reCos+imSin), float64(imCos-reSin))
		y := complex(float64(reCos-imSin), float64(imCos+reSin))
		own, mirror, sums := signature.Squared(x), signature.Squared(y), &in.sums[n]
		sums.product += x * y
		sums.own += own
		sums.mirror += mirror
		sums.productEnergy += own * mirror
		sums.mirrorSquares += mirror * mirror
	}
	in.taken++
}

// weigh returns the image's power over the signal's, as the excerpts so far show it.
func (in *Inspector) weigh(fraction, power float64, hasOthers bool) (imageRatio float64, conclusive bool) {
	// Sums over two different excerpts leave out what chance adds to a squared correlation.
	var own, mirror, products, mirrors, squares float64
	for _, sums := range in.sums {
		own += sums.own
		mirror += sums.mirror
		products += signature.Squared(sums.product) - sums.productEnergy
		mirrors += sums.mirror*sums.mirror - sums.mirrorSquares
		squares += sums.mirrorSquares
	}
	// A strong neighbour may leak into the excerpts' spectrum, but not into power.
	signal := fraction * min(own, power*in.taken*float64(len(in.sums)))
	if !(signal > 0 && mirror >= MinImageRejection*signal) {
		return 0, true
	}
	independent := 1 + mirrors/squares
	if independent < minProofExcerpts {
		if mirror >= unprovenRejection*signal {
			return 1, false
		}
		return 0, false
	}
	imageRatio = products / mirrors * mirror / signal
	sigma := own / signal / (independent - 1)
	return imageRatio, !hasOthers && math.Abs(imageRatio-imageFraction) > conclusiveSigmas*sigma
}

// couldBeCarrier excuses two bare carriers that lie exactly opposite, which are
// coherent too. An image is a plane wave only if all receivers share one imbalance.
func (in *Inspector) couldBeCarrier(found *doa.Result) bool {
	const minElements, alike, equal = 5, 0.7, 0.99
	if found.Fit < planeFit || found.SNRDB < 0 || found.OtherCount > 0 || len(in.sums) < minElements {
		return false
	}
	var sum complex128
	var sizes, energy float64
	for _, sums := range in.sums {
		imbalance := signature.Scaled(sums.product, 1/sums.mirror)
		sum += imbalance
		sizes += cmplx.Abs(imbalance)
		energy += signature.Squared(imbalance)
	}
	return cmplx.Abs(sum) < alike*sizes && sizes*sizes > equal*energy*float64(len(in.sums))
}
