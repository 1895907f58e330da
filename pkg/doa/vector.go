package doa

import "math"

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

func scaled(z complex128, factor float64) complex128 { return complex(real(z)*factor, imag(z)*factor) }

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// inner is aᴴb.
func inner(a, b []complex128) complex128 {
	var re, im float64
	b = b[:len(a)]
	for n, x := range a {
		y := b[n]
		re += real(x)*real(y) + imag(x)*imag(y)
		im += real(x)*imag(y) - imag(x)*real(y)
	}
	return complex(re, im)
}

// energy is aᴴa.
func energy(a []complex128) (sum float64) {
	for _, x := range a {
		sum += squared(x)
	}
	return sum
}

// addScaled adds factor·a to dst.
func addScaled(dst []complex128, factor complex128, a []complex128) {
	a = a[:len(dst)]
	for n, x := range a {
		dst[n] += factor * x
	}
}

// setScaled sets dst to factor·a.
func setScaled(dst []complex128, factor float64, a []complex128) {
	a = a[:len(dst)]
	for n, x := range a {
		dst[n] = scaled(x, factor)
	}
}

// projectOut takes from dst its part along a unit vector, and returns that part's amplitude.
func projectOut(dst, unit []complex128) complex128 {
	amplitude := inner(unit, dst)
	addScaled(dst, -amplitude, unit)
	return amplitude
}

// multiplyRows sets dst to a square matrix, stored by rows, times a.
func multiplyRows(dst, rows, a []complex128) {
	for i := range dst {
		var sum complex128
		for j, entry := range rows[i*len(a):][:len(a)] {
			sum += entry * a[j]
		}
		dst[i] = sum
	}
}

// newVectors returns count vectors of one length, side by side in memory.
func newVectors(count, length int) [][]complex128 {
	vectors, room := make([][]complex128, count), make([]complex128, count*length)
	for k := range vectors {
		vectors[k] = room[k*length:][:length:length]
	}
	return vectors
}
