package artefact

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

// MaxOffsetSNRDB is the strongest constant that is taken for a converter's offset.
const MaxOffsetSNRDB = 6

const (
	// A constant explains a bearing from constantFraction of the signal's power on.
	constantFraction = 0.5
	// It is looked for in a few runs of frames, each long enough to show it at runSNR.
	glanceRuns = 2
	sureRuns   = 8
	runSNR     = 6
	// A converter's offset seems to come from above offsetElevationDeg,
	// or leaves offsetMisfit unexplained, or its amplitudes vary by offsetRipple.
	offsetElevationDeg = 85
	offsetMisfit       = 0.1
	misfitEnergy       = 25
	offsetRipple       = 0.05
	rippleSigmas       = 4
	offsetFrames       = 4096
)

// Constant reports whether the window's mean is what gave it a direction.
// fraction is the signal's part of the power, fit the estimator's, and frames are the window or its end.
func (c *Checker) Constant(frames []byte, window *covariance.Window, fraction, fit float64) bool {
	// Almost any signal is constant for a few frames.
	if len(frames) < minFrames*c.frameBytes {
		return false
	}
	elements := 1
	// What is no plane wave may be missing from one element.
	if fit < 1-offsetMisfit {
		elements = min(len(window.Powers), checkedPairs)
	}
	return c.showsConstant(frames, window, fraction, glanceRuns, elements) && c.showsConstant(frames, window, fraction, sureRuns, elements)
}

func (c *Checker) showsConstant(frames []byte, window *covariance.Window, fraction float64, runs, elements int) bool {
	count := len(frames) / c.frameBytes
	part := count / runs
	length := int(min(float64(part), runSNR/fraction))
	var constant float64
	for n, power := range window.Powers[:elements] {
		var total complex128
		for run := range runs {
			// The runs are unevenly spaced, so that no tone has one phase in all of them.
			_, position := math.Modf(float64(run*run) * math.Phi)
			start := run*part + int(position*float64(part-length))
			total += c.total(frames[start*c.frameBytes:], n, length)
		}
		taken := float64(runs * length)
		constant += signature.Squared(total)/(taken*taken*power) - (1-fraction)/taken
	}
	return constant > constantFraction*fraction*float64(elements)
}

// Offset reports whether a constant is the converters' own, and no carrier at
// the centre frequency: it is weak, and clearly no plane wave.
func (c *Checker) Offset(frames []byte, window *covariance.Window, snapshots float64, found *doa.Result) bool {
	if found.SNRDB >= MaxOffsetSNRDB {
		return false
	}
	// The estimator's SNR has only the part that is a plane wave.
	pairs := float64(len(c.pairs))
	energy := max(1, snapshots*c.meter.Energy(window.Pairs, window.Powers)-pairs)
	fraction := math.Sqrt(energy / (snapshots * pairs))
	if found.Reason == doa.UnknownAzimuth || found.ElevationDeg > offsetElevationDeg || (1-found.Fit)*energy > misfitEnergy+offsetMisfit*energy {
		return true
	}
	// Unequal gains leave a wave's fractions equal, and unequal noise its amplitudes.
	var amplitudes, fractions [maxExcerptChannels]float64
	powers := window.Powers[:min(len(window.Powers), maxExcerptChannels)]
	count := min(len(frames)/c.frameBytes, offsetFrames)
	for n, power := range powers {
		amplitudes[n] = math.Sqrt(signature.Squared(c.total(frames, n, count))) / float64(count)
		fractions[n] = amplitudes[n] / math.Sqrt(power)
	}
	degrees := float64(len(powers)-1) / 2
	allowed := offsetRipple + signature.RareRatio(degrees, rippleSigmas)/(2*fraction*float64(count)*snapshots/float64(window.Snapshots))
	return min(ripple(amplitudes[:len(powers)]), ripple(fractions[:len(powers)])) > allowed
}

// total sums one element over that many frames.
func (c *Checker) total(frames []byte, element, count int) (total complex128) {
	for done := 0; done < count; done += maxFrames {
		samples := c.first[:min(maxFrames, count-done)]
		c.read(samples, frames[done*c.frameBytes:], element, 1)
		total += complex128(sum(samples))
	}
	return total
}

// ripple is the variance over the mean square.
func ripple(values []float64) float64 {
	var total, squares float64
	for _, value := range values {
		total += value
		squares += value * value
	}
	return 1 - total*total/(squares*float64(len(values)))
}
