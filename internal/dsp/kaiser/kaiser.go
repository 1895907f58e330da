// Package kaiser holds what the designs of Kaiser-windowed filters share.
package kaiser

// BesselI0 is the modified Bessel function of order 0, by its power series.
func BesselI0(x float64) float64 {
	sum := 1.0
	for k, term := 1.0, 1.0; term > 1e-12*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}
