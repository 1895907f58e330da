package recording

import (
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// received is a tone in noise, at an RMS level of full scale, through a converter of that many bits.
func received(level, toneFraction float64, converterBits int) []complex64 {
	rng, steps := testrig.Rand(1), math.Ldexp(1, converterBits-1)
	quantise := func(value float64) float64 { return max(-steps, min(steps-1, math.Round(value*steps))) / steps }
	samples := make([]complex64, GuessBytes/4)
	for i := range samples {
		z := cmplx.Rect(level*math.Sqrt(toneFraction), 0.37*float64(i)) + complex(rng.NormFloat64(), rng.NormFloat64())*complex(level*math.Sqrt((1-toneFraction)/2), 0)
		samples[i] = complex64(complex(quantise(real(z)), quantise(imag(z))))
	}
	return samples
}

func TestTheTrueFormatPassesAndAnotherIsNamed(t *testing.T) {
	formats := []iq.Format{iq.CU8, iq.CI8, iq.CI16LE, "ci16_be", iq.CF32LE, "cf32_be", "cf64_le", "ci32_le"}
	for _, truth := range formats {
		for _, converterBits := range []int{8, 12, 16, 40} {
			for _, level := range []float64{0.02, 0.2, 0.8} {
				for _, toneFraction := range []float64{0, 0.999} {
					data := testrig.Encode(truth, received(level, toneFraction, converterBits))
					if warning := WrongFormatWarning("it", data, truth); warning != "" {
						t.Errorf("%d bits at %g, tone %g: %s", converterBits, level, toneFraction, warning)
					}
					// Samples that fill their range are random bytes in any format.
					if level > 0.2 || converterBits < 12 || toneFraction > 0 {
						continue
					}
					for _, given := range formats {
						if warning := WrongFormatWarning("it", data, given); given != truth && !strings.Contains(warning, "like "+string(truth)+",") {
							t.Errorf("%s of %d bits at %g, given as %s: %q", truth, converterBits, level, given, warning)
						}
					}
				}
			}
		}
	}
}

func TestSilenceAndConstantsSuitEveryFormat(t *testing.T) {
	for _, fill := range []string{"\x00", "\x7f\x80", "abcdefgh"} {
		for _, given := range []iq.Format{iq.CU8, iq.CI16LE, iq.CF32LE} {
			if warning := WrongFormatWarning("it", []byte(strings.Repeat(fill, GuessBytes)), given); warning != "" {
				t.Errorf("%q: %s", fill, warning)
			}
		}
	}
}
