// Package units reads frequencies, lengths and counts as people type them,
// and writes frequencies for people to read. What could mean two things is refused.
package units

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// Hertz reads a frequency or a sample rate, such as 433.92e6, 433.92M,
// "433.92 MHz" or 2.4MS/s. A bare number is in hertz.
func Hertz(text string) (float64, error) {
	const want = "a frequency such as 433.92e6, 433.92M or 12.5 kHz"
	digits, unit := split(text)
	// These are metres and millihertz, however likely it is that MHz was meant.
	if unit == "m" || unit == "mHz" {
		return 0, fmt.Errorf("%.40q is not %s; mega is a capital M", text, want)
	}
	prefix := strings.ToLower(unit)
	for _, name := range []string{"hz", "s/s", "sps"} {
		if rest, found := strings.CutSuffix(prefix, name); found {
			prefix = rest
			break
		}
	}
	exponent, known := prefixExponent(prefix)
	if !known {
		return 0, refusal(text, want)
	}
	return scaled(text, digits, exponent, want)
}

// Metres reads a length, such as 0.21, 21cm or "210 mm". A bare number is in metres.
func Metres(text string) (float64, error) {
	const want = "a length such as 0.21, 21cm or 210 mm (m, cm, mm, km, in or ft)"
	digits, unit := split(text)
	exponent, multiple := 0, 1.0
	switch strings.ToLower(unit) {
	case "", "m":
	case "cm":
		exponent = -2
	case "mm":
		exponent = -3
	case "km":
		exponent = 3
	case "in":
		multiple = 0.0254
	case "ft":
		multiple = 0.3048
	default:
		return 0, refusal(text, want)
	}
	value, err := scaled(text, digits, exponent, want)
	return value * multiple, err
}

// Number reads a number that has no unit, but may end in k, M or G.
func Number(text string) (float64, error) {
	const want = "a number such as 200, 2.4e9 or 20k"
	digits, prefix := split(text)
	exponent, known := prefixExponent(strings.ToLower(prefix))
	if !known || prefix == "m" {
		return 0, refusal(text, want)
	}
	return scaled(text, digits, exponent, want)
}

// ForKey returns the parser for a key that ends in _hz or _m, and nil for any other.
func ForKey(key string) func(text string) (float64, error) {
	switch {
	case strings.HasSuffix(key, "_hz"):
		return Hertz
	case strings.HasSuffix(key, "_m"):
		return Metres
	}
	return nil
}

// FormatHertz writes a frequency to the nearest hertz, as in "433.92 MHz".
// One below a kilohertz keeps its fraction.
func FormatHertz(hz float64) string {
	unit, scale := "Hz", 1.0
	for _, larger := range []string{"kHz", "MHz", "GHz"} {
		if math.Abs(hz) >= 1000*scale {
			unit, scale = larger, 1000*scale
		}
	}
	if scale == 1 {
		return strconv.FormatFloat(math.Round(hz*100)/100, 'f', -1, 64) + " Hz"
	}
	return strconv.FormatFloat(math.Round(hz)/scale, 'f', -1, 64) + " " + unit
}

// split parts a number from the letters that end it.
func split(text string) (digits, unit string) {
	text = strings.TrimSpace(strings.ReplaceAll(text, "−", "-"))
	digits = strings.TrimRightFunc(text, func(r rune) bool { return unicode.IsLetter(r) || r == '/' })
	return strings.TrimSpace(digits), text[len(digits):]
}

func prefixExponent(lowerCase string) (exponent int, known bool) {
	exponent, known = map[string]int{"": 0, "k": 3, "m": 6, "g": 9}[lowerCase]
	return exponent, known
}

// scaled moves the decimal point in the text, so that 433.92M is exactly 433.92e6.
func scaled(text, digits string, exponent int, want string) (float64, error) {
	mantissa, typed, hasExponent := strings.Cut(strings.ToLower(digits), "e")
	if hasExponent {
		typedExponent, err := strconv.ParseInt(typed, 10, 16)
		if err != nil {
			return 0, refusal(text, want)
		}
		exponent += int(typedExponent)
	}
	value, err := strconv.ParseFloat(mantissa+"e"+strconv.Itoa(exponent), 64)
	if err != nil {
		return 0, refusal(text, want)
	}
	return value, nil
}

func refusal(text, want string) error {
	if strings.Contains(text, ",") {
		return fmt.Errorf("%.40q has a comma, which could mark decimals or thousands; write %s", text, want)
	}
	return fmt.Errorf("%.40q is not %s", text, want)
}
