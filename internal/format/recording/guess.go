package recording

import (
	"encoding/binary"
	"fmt"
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
	GuessBytes    = 32 << 10
	minGuessBytes = 4 << 10
	// guessMargin, in bits per byte, is well above what chance gives on minGuessBytes.
	guessMargin = 0.15
)

// WrongFormatWarning says which format the samples look like, if that is not the given one.
func WrongFormatWarning(name string, samples []byte, given iq.Format) string {
	// All formats are judged on the same bytes.
	samples = samples[:min(len(samples), GuessBytes)&^7]
	if len(samples) < minGuessBytes {
		return ""
	}
	best, least := given, bitsPerByte(samples, given)-guessMargin
	for _, format := range []iq.Format{iq.CU8, iq.CI8, iq.CI16LE, iq.CF32LE, "cf64_le", "ci32_le", "ci16_be", "cf32_be", "cu16_le", "cf64_be", "ci32_be", "cu16_be"} {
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

// bitsPerByte is the length of a code that sends each number's magnitude and
// count of trailing zeros by their frequencies, and its other bits as they are.
func bitsPerByte(samples []byte, format iq.Format) float64 {
	width, name := format.SampleBytes()/2, string(format)
	magnitudes, trailingZeros := map[int]float64{}, map[int]float64{}
	var plainBits float64
	for at := 0; at < len(samples); at += width {
		var raw [8]byte
		copy(raw[:], samples[at:at+width])
		number := binary.LittleEndian.Uint64(raw[:])
		if strings.HasSuffix(name, "_be") {
			number = bits.ReverseBytes64(number) >> (64 - 8*width)
		}
		magnitude, fraction, fractionBits := splitNumber(number, 8*width, name[1])
		magnitudes[magnitude]++
		zeros := min(bits.TrailingZeros64(fraction), fractionBits)
		trailingZeros[zeros]++
		plainBits += float64(max(0, fractionBits-zeros-1))
		if fractionBits > 0 {
			plainBits++ // The sign.
		}
	}
	return (entropyBits(magnitudes) + entropyBits(trailingZeros) + plainBits) / float64(len(samples))
}

// splitNumber parts a float ('f'), a signed ('i') or an unsigned ('u') number
// into its binary order of magnitude and the bits below its leading one.
func splitNumber(number uint64, widthBits int, kind byte) (magnitude int, fraction uint64, fractionBits int) {
	if kind == 'f' {
		fractionBits = 23
		if widthBits == 64 {
			fractionBits = 52
		}
		unsigned := number &^ (1 << (widthBits - 1))
		return int(unsigned >> fractionBits), number & (1<<fractionBits - 1), fractionBits
	}
	if kind == 'u' {
		number ^= 1 << (widthBits - 1)
	}
	value := int64(number<<(64-widthBits)) >> (64 - widthBits)
	// Clipped samples are as regular as any.
	if limit := int64(1) << (widthBits - 1); value == -limit || value == limit-1 {
		return -1, 0, 0
	}
	size := uint64(max(value, -value))
	return bits.Len64(size), size, max(0, bits.Len64(size)-1)
}

// entropyBits is the length of all the counted symbols in an ideal code.
func entropyBits(counts map[int]float64) (total float64) {
	var symbols float64
	for _, count := range counts {
		symbols += count
	}
	for _, count := range counts {
		total += count * math.Log2(symbols/count)
	}
	return total
}
