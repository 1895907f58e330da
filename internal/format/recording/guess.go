package recording

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"iter"
	"math"
	"math/bits"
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
		if format == given || differInSignOnly(format, given) && !wraps(samples, given) {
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
	l := layoutOf(format)
	var nearLimit, nearZero int
	for number := range l.numbers(samples) {
		switch size, clipped := l.integerSize(number); {
		case clipped:
		case size>>(l.widthBits-5) == 0:
			nearZero++
		case size>>(l.widthBits-5) == 15:
			nearLimit++
		}
	}
	return nearLimit > 3*nearZero
}

// layout is how a format stores an I or a Q.
type layout struct {
	widthBits int
	bigEndian bool
	// zero is the bits of an integer 0.
	zero uint64
}

func layoutOf(format iq.Format) layout {
	l := layout{widthBits: 4 * format.SampleBytes(), bigEndian: strings.HasSuffix(string(format), "_be")}
	if format[1] == 'u' {
		l.zero = 1 << (l.widthBits - 1)
	}
	return l
}

// numbers yields the bits of each I and Q, in no particular order. It takes eight bytes at a time.
func (l layout) numbers(samples []byte) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		mask := uint64(math.MaxUint64) >> (64 - l.widthBits)
		for rest := samples; len(rest) >= 8; rest = rest[8:] {
			word := binary.LittleEndian.Uint64(rest)
			if l.bigEndian {
				word = bits.ReverseBytes64(word)
			}
			for shift := 0; shift < 64; shift += l.widthBits {
				if !yield(word >> (shift & 63) & mask) {
					return
				}
			}
		}
	}
}

// integerSize is the distance from the format's zero.
func (l layout) integerSize(number uint64) (size uint64, clipped bool) {
	spareBits := (64 - l.widthBits) & 63
	value := int64((number^l.zero)<<spareBits) >> spareBits
	// Random signs would defeat a branch.
	sign := value >> 63
	return uint64((value ^ sign) - sign), value^sign == math.MaxInt64>>spareBits
}

// bitsPerByte is the length of a code that sends each number's magnitude and
// count of trailing zeros by their frequencies, and its other bits as they are.
func bitsPerByte(samples []byte, format iq.Format) float64 {
	l, isFloat := layoutOf(format), format.IsFloat()
	var magnitudes [1 << 11]int
	var trailingZeros [64]int
	plainBits := 0
	for number := range l.numbers(samples) {
		// The magnitude is binary, and the fraction what follows the leading one.
		var magnitude, fractionBits int
		switch size, clipped := l.integerSize(number); {
		case isFloat && l.widthBits == 32:
			magnitude, fractionBits = int(number>>23&0xFF), 23
		case isFloat:
			magnitude, fractionBits = int(number>>52&0x7FF), 52
		case clipped:
			magnitude = l.widthBits + 1
		default:
			number, magnitude = size, bits.Len64(size)
			fractionBits = max(0, magnitude-1)
		}
		zeros := bits.TrailingZeros64(number | 1<<(fractionBits&63))
		magnitudes[magnitude]++
		trailingZeros[zeros]++
		signBits := min(1, magnitude)
		plainBits += max(0, fractionBits-zeros-1) + signBits
	}
	if isFloat && !plausibleExponents(magnitudes[:], l.widthBits) {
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
