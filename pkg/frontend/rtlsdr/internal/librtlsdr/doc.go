// Package librtlsdr is a thin binding of librtlsdr, which it loads at run time.
package librtlsdr

import "fmt"

// Code is a failed call's result: most often one of libusb's errors.
type Code int

// The codes that have a remedy of their own.
const (
	AccessDenied Code = -3
	Busy         Code = -6
)

func (c Code) Error() string {
	switch c {
	case AccessDenied:
		return "access denied"
	case Busy:
		return "in use"
	}
	return fmt.Sprintf("librtlsdr error %d", int(c))
}
