//go:build amd64 || arm64

package fft

// These are AVX2 on amd64 and NEON on arm64. Every count is at least 1.

//go:noescape
func loadCU8Vector(dst *Row, count int, src *byte, stride int)

//go:noescape
func loadCI8Vector(dst *Row, count int, src *byte, stride int)

//go:noescape
func loadCI16Vector(dst *Row, count int, src *byte, stride int)

//go:noescape
func loadCF32Vector(dst *Row, count int, src *byte, stride int)

//go:noescape
func radix4Vector(rows *Row, groups, quarter int, twiddles *twiddle)

//go:noescape
func radix2Vector(rows *Row, pairs int)

//go:noescape
func transposeVector(dst, twiddles, src *Row, stride int, routes *[Lanes]route)

//go:noescape
func weighVector(sums, src *Row, weights *Weights, count int)

//go:noescape
func correlateVector(sums, x, y *Row, count int)
