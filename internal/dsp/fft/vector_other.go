//go:build !amd64 && !arm64

package fft

// Other processors have only the plain kernels, so these are never called.

func loadCU8Vector(*Row, int, *byte, int)                  {}
func loadCI8Vector(*Row, int, *byte, int)                  {}
func loadCI16Vector(*Row, int, *byte, int)                 {}
func loadCF32Vector(*Row, int, *byte, int)                 {}
func radix4Vector(*Row, int, int, *twiddle)                {}
func radix2Vector(*Row, int)                               {}
func transposeVector(_, _, _ *Row, _ int, _ *[Lanes]route) {}
func weighVector(_, _ *Row, _ *Weights, _ int)             {}
func correlateVector(_, _, _ *Row, _ int)                  {}
