package artefact

import (
	"math"
	"math/cmplx"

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
	// A glance takes every glanceStride-th excerpt.
	glanceStride = 3
	// planeFit is that of a real transmitter, and of hardly any image.
	planeFit = 0.97
)

// mirrorSums belong to one element. x is its spectrum at the signal, y at the mirror.
type mirrorSums struct {
	product                      complex128 // Σ x·y
	own, mirror                  float64    // Σ |x|², Σ |y|²
	productEnergy, mirrorSquares float64    // Σ |x·y|², Σ |y|⁴
}

// MirrorIsStrong is a glance at one element, for a caller that does not know the
// rest of the band. Unless it reports true, there is no image of that power at that offset.
func (in *Inspector) MirrorIsStrong(excerpts Excerpts, element int, cycles, signalPower float64) bool {
	in.tune(cycles)
	samples := in.samples[:len(in.probe)]
	last := len(excerpts.Runs) - 1
	for i, run := range excerpts.Runs {
		if i%glanceStride != 0 && i != last {
			continue
		}
		in.column.read(samples, run, element, 1)
		// The probe weakens a mirror that is off its centre.
		if _, y := in.transform(samples, 1); signature.Squared(y) > MinImageRejection*signalPower/4 {
			return true
		}
	}
	return false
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
		x, y := in.transform(in.samples[n:], len(in.sums))
		own, mirror, sums := signature.Squared(x), signature.Squared(y), &in.sums[n]
		sums.product += x * y
		sums.own += own
		sums.mirror += mirror
		sums.productEnergy += own * mirror
		sums.mirrorSquares += mirror * mirror
	}
	in.taken++
}

// transform returns the spectrum of every stride-th sample at the probed offset, and at its mirror.
func (in *Inspector) transform(samples []complex64, stride int) (x, y complex128) {
	var reCos, reSin, imCos, imSin float32
	for i, probe := range in.probe {
		sample := samples[i*stride]
		reCos += real(sample) * real(probe)
		reSin += real(sample) * imag(probe)
		imCos += imag(sample) * real(probe)
		imSin += imag(sample) * imag(probe)
	}
	return complex128(complex(reCos+imSin, imCos-reSin)), complex128(complex(reCos-imSin, imCos+reSin))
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
		return 0, false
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
