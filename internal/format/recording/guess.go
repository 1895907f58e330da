package recording

import (
	"bytes"
	"fmt"
	"iter"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/container"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Samples in their true format cluster: their magnitudes are alike, and often
// end in zero bits. Read in any other they look more like random bytes. So the
// likeliest format is the one that would compress them best.
const (
	// GuessBytes is how many bytes WrongFormatWarning needs to be sure, and looks at.
	GuessBytes    = 16 << 10
	minGuessBytes = 4 << 10
	// guessMargin, in bits per byte, is well above what chance gives on minGuessBytes.
	guessMargin = 0.15
)

// WrongFormatWarning says which format the samples look like, if that is not the given one.
func WrongFormatWarning(name string, samples []byte, given iq.Format) string {
	// All formats are judged on the same bytes.
	samples = samples[:min(len(samples), GuessBytes)&^7]
	if len(samples) < minGuessBytes || isConstant(samples) {
		return ""
	}
	best, least := given, bitsPerByte(samples, given)-guessMargin
	for _, format := range []iq.Format{iq.CU8, iq.CI8, iq.CI16LE, iq.CF32LE, "cf64_le", "ci32_le", "ci16_be", "cf32_be", "cu16_le", "cf64_be", "ci32_be", "cu16_be"} {
		if differInSignOnly(format, given) && !wraps(samples, given) {
			continue
		}
		if cost := bitsPerByte(samples, format); cost < least {
			// A rarer format must do clearly better than a commoner one.
			best, least = format, cost-guessMargin/3
		}
	}
	if best == given {
		return ""
	}
	return fmt.Sprintf("%s looks like %s, not %s, and the wrong format gives wrong bearings; check --format or source.format", name, best, given)
}

// checkFormat judges samples whose format is the user's word. It looks at the
// middle, since a receiver may begin with zeros.
func (o *opener) checkFormat(data container.Extent) {
	if o.formatChecked {
		return
	}
	o.formatChecked = true
	samples, err := data.Slice(max(0, data.Size-GuessBytes)/2&^15, GuessBytes).Bytes()
	if err != nil {
		return // Playing them reports it.
	}
	if warning := WrongFormatWarning(data.Path, samples, o.Format); warning != "" {
		o.Warn(warning)
	}
}

// isConstant is true of silence, which suits every format.
func isConstant(samples []byte) bool {
	return bytes.Equal(samples[8:], samples[:len(samples)-8])
}

func differInSignOnly(a, b iq.Format) bool {
	return a != b && !a.IsFloat() && !b.IsFloat() && a[2:] == b[2:]
}

// wraps reports whether integers are much denser near their limits than near
// zero, as they are with the wrong sign. A strong carrier also compresses
// better with the wrong sign, but keeps off the limits.
func wraps(samples []byte, format iq.Format) bool {
	widthBits := 4 * format.SampleBytes()
	var nearLimit, nearZero int
	for number := range numbers(samples, format) {
		switch size, clipped := integerSize(number, widthBits, format); {
		case clipped:
		case size>>(widthBits-5) == 0:
			nearZero++
		case size>>(widthBits-5) == 15:
			nearLimit++
		}
	}
	return nearLimit > 3*nearZero
}

// numbers yields the bits of each I and Q.
func numbers(samples []byte, format iq.Format) iter.Seq[uint64] {
	width, bigEndian := format.SampleBytes()/2, strings.HasSuffix(string(format), "_be")
	return func(yield func(uint64) bool) {
		for raw := range slices.Chunk(samples, width) {
			var number uint64
			for i, b := range raw {
				number |= uint64(b) << (8 * i)
			}
			if bigEndian {
				number = bits.ReverseBytes64(number) >> (64 - 8*width)
			}
			if !yield(number) {
				return
			}
		}
	}
}

// integerSize is the distance from the format's zero.
func integerSize(number uint64, widthBits int, format iq.Format) (size uint64, clipped bool) {
	if format[1] == 'u' {
		number ^= 1 << (widthBits - 1)
	}
	value, limit := int64(number<<(64-widthBits))>>(64-widthBits), int64(1)<<(widthBits-1)
	return uint64(max(value, -value)), value == -limit || value == limit-1
}

// bitsPerByte is the length of a code that sends each number's magnitude and
// count of trailing zeros by their frequencies, and its other bits as they are.
func bitsPerByte(samples []byte, format iq.Format) float64 {
	widthBits, isFloat := 4*format.SampleBytes(), format.IsFloat()
	var magnitudes [1 << 11]int
	var trailingZeros [64]int
	plainBits := 0
	for number := range numbers(samples, format) {
		// The magnitude is binary, and the fraction what follows the leading one.
		var magnitude, fractionBits int
		switch size, clipped := integerSize(number, widthBits, format); {
		case isFloat && widthBits == 32:
			magnitude, fractionBits = int(number>>23&0xFF), 23
		case isFloat:
			magnitude, fractionBits = int(number>>52&0x7FF), 52
		case clipped:
			magnitude = widthBits + 1
		default:
			number, magnitude = size, bits.Len64(size)
			fractionBits = max(0, magnitude-1)
		}
		zeros := min(bits.TrailingZeros64(number), fractionBits)
		magnitudes[magnitude]++
		trailingZeros[zeros]++
		plainBits += max(0, fractionBits-zeros-1)
		if magnitude > 0 {
			plainBits++ // The sign.
		}
	}
	if isFloat && !plausibleExponents(magnitudes[:], widthBits) {
		return 8
	}
	return (entropyBits(magnitudes[:]) + entropyBits(trailingZeros[:]) + float64(plainBits)) / float64(len(samples))
}

// plausibleExponents wants most floats to be zero or between 1e-15 and 1e15.
func plausibleExponents(counts []int, widthBits int) bool {
	bias := 1023
	if widthBits == 32 {
		bias = 127
	}
	var all, plausible int
	for exponent, count := range counts {
		all += count
		if exponent == 0 || max(exponent-bias, bias-exponent) <= 50 {
			plausible += count
		}
	}
	return 10*plausible >= 8*all
}

// entropyBits is the length of all the counted symbols in an ideal code.
func entropyBits(counts []int) (total float64) {
	symbols := 0
	for _, count := range counts {
		symbols += count
	}
	for _, count := range counts {
		if count > 0 {
			total += float64(count) * math.Log2(float64(symbols)/float64(count))
		}
	}
	return total
}
