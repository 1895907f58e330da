package phasor

import "github.com/ucad-dsp/ucad/internal/dsp/isa"

func turnVector(set isa.Set, sums *[6]float64, columns *[6]*float64, count int, u, v float64) {
	if set == isa.AVX512 {
		turnAVX512(sums, columns, count, u, v)
	} else {
		turnAVX2(sums, columns, count, u, v)
	}
}

func scoreVector(set isa.Set, scores []float32, table *float32, re []float64, im *float64) {
	if set == isa.AVX512 {
		scoreAVX512(scores, table, re, im)
	} else {
		scoreAVX2(scores, table, re, im)
	}
}
