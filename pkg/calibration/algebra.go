package calibration

import (
	"math"
	"math/cmplx"
	"slices"
)

// Complex matrices here are square, and stored by rows. Gonum has no complex solver.

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// energy is the sum of the squared magnitudes.
func energy(values []complex128) (sum float64) {
	for _, value := range values {
		sum += squared(value)
	}
	return sum
}

// overlap is aᴴ·y over the elements that y has heard, and the energy of a on those.
func overlap(a, y []complex128) (product complex128, heardEnergy float64) {
	for n, heard := range y {
		if heard != 0 {
			product += cmplx.Conj(a[n]) * heard
			heardEnergy += squared(a[n])
		}
	}
	return product, heardEnergy
}

// misfit is the fraction of y's power that no multiple of a explains.
func misfit(a, y []complex128) float64 {
	product, heardEnergy := overlap(a, y)
	if heardEnergy == 0 {
		return 1
	}
	return max(0, 1-squared(product)/(heardEnergy*energy(y)))
}

func identity(size int) []complex128 {
	matrix := make([]complex128, size*size)
	for n := range size {
		matrix[n*size+n] = 1
	}
	return matrix
}

func sizeOf(matrix []complex128) int { return int(math.Sqrt(float64(len(matrix)))) }

func meanDiagonal(matrix []complex128) (mean complex128) {
	size := sizeOf(matrix)
	for n := range size {
		mean += matrix[n*size+n] / complex(float64(size), 0)
	}
	return mean
}

// multiply takes a nil matrix for the identity.
func multiply(matrix, vector []complex128) []complex128 {
	if matrix == nil {
		return slices.Clone(vector)
	}
	product := make([]complex128, len(vector))
	for n := range product {
		for k, entry := range matrix[n*len(vector):][:len(vector)] {
			product[n] += entry * vector[k]
		}
	}
	return product
}

// invert is Gauss-Jordan elimination with partial pivoting. It overwrites its
// argument, and gives NaN or Inf for a singular matrix.
func invert(matrix []complex128) []complex128 {
	size := sizeOf(matrix)
	inverse := identity(size)
	row := func(of []complex128, n int) []complex128 { return of[n*size:][:size] }
	for column := range size {
		pivot := column
		for n := column + 1; n < size; n++ {
			if squared(matrix[n*size+column]) > squared(matrix[pivot*size+column]) {
				pivot = n
			}
		}
		scale := 1 / matrix[pivot*size+column]
		for _, m := range [][]complex128{matrix, inverse} {
			from, to := row(m, pivot), row(m, column)
			for k := range to {
				from[k], to[k] = to[k], from[k]
				to[k] *= scale
			}
		}
		for n := range size {
			if factor := matrix[n*size+column]; n != column {
				subtractScaled(row(matrix, n)[column:], factor, row(matrix, column)[column:])
				subtractScaled(row(inverse, n), factor, row(inverse, column))
			}
		}
	}
	return inverse
}

func subtractScaled(from []complex128, factor complex128, values []complex128) {
	for k, value := range values {
		from[k] -= factor * value
	}
}
