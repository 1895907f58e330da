// Package libiio is a thin binding of libiio 0.x, which it loads at run time.
package libiio

// Format is how a scan element is stored.
type Format struct {
	StorageBits, Bits, Shift, Repeat int
	Signed, BigEndian                bool
	// Extended says that the bits above the value are already its sign, or zero.
	Extended bool
}

// ScanElement is an input channel that a buffer can carry: one I or one Q.
type ScanElement struct {
	ID string
	// Index orders the elements within a frame.
	Index  int
	Format Format
}
