// Package iq describes complex samples as they come off the wire, and the
// blocks that carry them.
package iq

import (
	"fmt"
	"strings"
)

// Format is a complex SigMF datatype name. The zero value means unknown.
type Format string

// The formats that the vector kernels read directly. ParseFormat knows the rest.
const (
	CU8    Format = "cu8"
	CI8    Format = "ci8"
	CI16LE Format = "ci16_le"
	CF32LE Format = "cf32_le"
)

const formatNames = "cu8, ci8, or one of ci16, cu16, ci32, cu32, cf32 and cf64 with _le or _be"

// ParseFormat accepts every complex SigMF datatype name, in any letter case.
func ParseFormat(name string) (Format, error) {
	lower := strings.ToLower(strings.TrimSpace(name))
	switch {
	case Format(lower).SampleBytes() > 0:
		return Format(lower), nil
	case lower != "" && lower[0] == 'r' && Format("c"+lower[1:]).SampleBytes() > 0:
		return "", fmt.Errorf("%q is real-valued, and a bearing needs the phase of complex IQ samples; use a complex format such as c%s", name, lower[1:])
	case Format(lower+"_le").SampleBytes() > 0:
		return "", fmt.Errorf("sample format %q lacks a byte order; write %s_le or %s_be", name, lower, lower)
	}
	return "", fmt.Errorf("unknown sample format %q; use %s", name, formatNames)
}

// SampleBytes is the size of one sample, I and Q together, or 0 for an unknown format.
func (f Format) SampleBytes() int {
	switch f {
	case CU8, CI8:
		return 2
	case CI16LE, "ci16_be", "cu16_le", "cu16_be":
		return 4
	case CF32LE, "cf32_be", "ci32_le", "ci32_be", "cu32_le", "cu32_be":
		return 8
	case "cf64_le", "cf64_be":
		return 16
	}
	return 0
}

// IsFloat reports whether the format has no limit to clip at.
func (f Format) IsFloat() bool { return strings.HasPrefix(string(f), "cf") }

func (f Format) isUnsigned() bool  { return strings.HasPrefix(string(f), "cu") }
func (f Format) isBigEndian() bool { return strings.HasSuffix(string(f), "_be") }
