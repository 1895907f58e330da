package phasor

import "github.com/ucad-dsp/ucad/internal/dsp/isa"

func turnVector(_ isa.Set, sums *[6]float64, columns *[6]*float64, count int, u, v float64) {
	turnNEON(sums, columns, count, u, v)
}

func scoreVector(_ isa.Set, scores []float32, table *float32, re []float64, im *float64) {
	scoreNEON(scores, table, re, im)
}

// inverseRootsVector has no NEON kernel.
func inverseRootsVector(_ isa.Set, dst, powers []float64) float64 {
	return inverseRootsPlain(dst, powers)
}
