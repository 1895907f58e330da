package artefact

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/covariance"
)

const (
	// A detection is strong, or marginal, by the energy of its wave times the snapshots.
	strongEnergy   = 100
	marginalEnergy = 40
	strongFit      = 0.95
	// A glance at that many frames clears most windows of white noise.
	strongGlanceFrames = 16
	weakGlanceFrames   = 64
	glanceSigmas       = 2.2
	colouredSigmas     = 3
	// Frames are taken strideStep times as far apart, for as long as neighbours correlate above slowCorrelation.
	strideStep      = 4
	slowCorrelation = 0.8
	minFrames       = 16
	maxLag          = 8
	// oversamplingMargin allows for the error of measuring it on one window.
	oversamplingMargin = 1.25
)

// Oversampling is how many frames it takes to give one independent snapshot: 1
// in white noise, and more once a filter has narrowed it. fraction is the
// signal's part of the power, fit the estimator's, and frames are the window or its end.
//
// It measures how long the noise in the phases of a few pairs stays correlated,
// which a signal's own modulation has no part in.
func (c *Checker) Oversampling(frames []byte, window *covariance.Window, fraction, fit float64) float64 {
	count := len(frames) / c.frameBytes
	if count < minFrames {
		return 1
	}
	energy := float64(window.Snapshots*len(c.pairs)) * fraction * fraction
	if energy > strongEnergy && fit >= strongFit && c.seemsWhite(frames, window, 1, min(count, strongGlanceFrames)) {
		return 1
	}
	if energy > marginalEnergy && c.seemsWhite(frames, window, 2, min(count, weakGlanceFrames)) {
		return 1
	}
	return c.measureOversampling(frames, window, count)
}

func (c *Checker) seemsWhite(frames []byte, window *covariance.Window, pairs, length int) bool {
	c.loadPhaseNoise(frames, window, pairs, length, 1)
	return !stands(c.correlation(pairs, length, 1), pairs*length, glanceSigmas)
}

func (c *Checker) measureOversampling(frames []byte, window *covariance.Window, count int) float64 {
	pairs, stride, length := len(c.checked), 1, min(count, maxFrames)
	c.loadPhaseNoise(frames, window, pairs, length, stride)
	if !stands(c.correlation(pairs, length, 1), pairs*length, colouredSigmas) {
		return 1
	}
	for c.correlation(pairs, length, 1) > slowCorrelation && count/(stride*strideStep) >= minFrames {
		stride *= strideStep
		length = min(count/stride, maxFrames)
		c.loadPhaseNoise(frames, window, pairs, length, stride)
	}
	total := 1.0
	for lag := 1; lag <= maxLag; lag++ {
		correlation := c.correlation(pairs, length, lag)
		if !(correlation > 0) {
			break
		}
		total += 2 * correlation
	}
	return oversamplingMargin * float64(stride) * total
}

// stands reports whether a correlation of that many values is more than chance.
func stands(correlation float64, values int, sigmas float64) bool {
	return correlation > 0 && correlation*correlation*float64(values) > sigmas*sigmas
}

// loadPhaseNoise takes the part of each frame's product that is across the window's mean.
func (c *Checker) loadPhaseNoise(frames []byte, window *covariance.Window, pairs, length, stride int) {
	first, second := c.first[:length], c.second[:length]
	for i, k := range c.checked[:pairs] {
		pair := c.pairs[k]
		c.read(first, frames, pair.I, stride)
		c.read(second, frames, pair.J, stride)
		var firstMean, secondMean complex64
		if c.centred {
			weight := complex(1/float32(length), 0)
			firstMean, secondMean = sum(first)*weight, sum(second)*weight
		}
		scale := 1 / math.Sqrt(signature.Squared(window.Pairs[k])*window.Powers[pair.I]*window.Powers[pair.J])
		if math.IsInf(scale, 0) {
			scale = 0
		}
		meanRe, meanIm := float32(real(window.Pairs[k])*scale), float32(imag(window.Pairs[k])*scale)
		noise := c.phaseNoise[i][:length]
		for t := range noise {
			x, y := first[t]-firstMean, second[t]-secondMean
			re, im := real(x)*real(y)+imag(x)*imag(y), imag(x)*real(y)-real(x)*imag(y)
			noise[t] = im*meanRe - re*meanIm
		}
	}
}

// correlation is that of the phase noise with itself, lag values later.
func (c *Checker) correlation(pairs, length, lag int) float64 {
	var lagged, energy float32
	for i := range pairs {
		noise := c.phaseNoise[i][:length]
		for t, later := range noise[lag:] {
			lagged += noise[t] * later
			energy += later * later
		}
	}
	return float64(lagged / energy)
}
