package artefact

import (
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

const (
	// A constant explains a bearing from constantFraction of the signal's power on.
	constantFraction = 0.5
	// Each of three runs of frames is long enough to show that much of a signal at runSNR.
	runSNR = 4
	// A converter's offset is weaker than offsetSNRDB; it is no plane wave once it leaves
	// offsetMisfit unexplained, or its amplitudes vary by offsetRipple.
	offsetSNRDB  = 3
	offsetMisfit = 0.1
	misfitEnergy = 25
	offsetRipple = 0.05
	rippleSigmas = 4
	offsetFrames = 4096
)

// Constant reports whether the window's mean is what gave it a direction.
// fraction is the signal's part of the power, and frames are the window or its end.
func (c *Checker) Constant(frames []byte, window *covariance.Window, fraction float64) bool {
	count := len(frames) / c.frameBytes
	length, elements := min(count/3, int(runSNR/fraction)+1), 1
	if fraction < constantFraction {
		length, elements = min(count/3, 4*length), min(len(window.Powers), checkedPairs)
	}
	if length == 0 {
		return false
	}
	// The runs are unevenly spaced, so that no slow tone has one phase in all three.
	starts := [...]int{0, max(length, (count-length)*38/100), count - length}
	var constant float64
	for n, power := range window.Powers[:elements] {
		var total complex128
		for _, start := range starts {
			total += c.total(frames[start*c.frameBytes:], n, length)
		}
		taken := float64(len(starts) * length)
		constant += signature.Squared(total)/(taken*taken*power) - (1-fraction)/taken
	}
	return constant > constantFraction*fraction*float64(elements)
}

// Offset reports whether a constant is the converters' own, and no carrier at
// the centre frequency: it is weak, and clearly no plane wave.
func (c *Checker) Offset(frames []byte, window *covariance.Window, found *doa.Result) bool {
	if found.SNRDB >= offsetSNRDB {
		return false
	}
	fraction := signature.Fraction(found)
	energy := float64(window.Snapshots*len(c.pairs)) * fraction * fraction
	if found.Reason == doa.UnknownAzimuth || (1-found.Fit)*energy > misfitEnergy+offsetMisfit*energy {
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
	allowed := offsetRipple + signature.RareRatio(degrees, rippleSigmas)/(2*fraction*float64(count))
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
