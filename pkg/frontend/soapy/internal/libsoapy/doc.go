// Package libsoapy is a thin binding of the receiving half of SoapySDR 0.8, which it loads at run time.
package libsoapy

import "fmt"

// Code is a stream's error.
type Code int

// The codes that a stream can outlive.
const (
	Timeout      Code = -1
	Corruption   Code = -3
	Overflow     Code = -4
	NotSupported Code = -5
)

func (c Code) Error() string {
	names := [...]string{"timeout", "stream error", "corrupt or misaligned samples", "overflow", "not supported", "time error"}
	if index := int(-c) - 1; index >= 0 && index < len(names) {
		return names[index]
	}
	return fmt.Sprintf("error %d", int(c))
}
