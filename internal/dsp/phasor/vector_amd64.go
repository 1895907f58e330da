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

func inverseRootsVector(set isa.Set, dst, powers []float64) (sum float64) {
	var sums [Lanes]float64
	if set == isa.AVX512 {
		inverseRootsAVX512(&sums, &dst[0], &powers[0], len(powers))
	} else {
		inverseRootsAVX2(&sums, &dst[0], &powers[0], len(powers))
	}
	return (sums[0] + sums[1] + sums[2] + sums[3]) + (sums[4] + sums[5] + sums[6] + sums[7])
}
