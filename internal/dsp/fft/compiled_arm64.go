package fft

import "github.com/ucad-dsp/ucad/internal/dsp/isa"

// compiled returns nil for a set that has no assembly.
func compiled(set isa.Set) *vectorKernels {
	if set != isa.NEON {
		return nil
	}
	return &vectorKernels{
		floatLanes: 4,
		cu8:        wireKernels{load: loadCU8NEON, fold: foldCU8NEON, convolve4: convolve4CU8NEON},
		ci8:        wireKernels{load: loadCI8NEON, fold: foldCI8NEON, convolve4: convolve4CI8NEON},
		ci16:       wireKernels{load: loadCI16NEON, fold: foldCI16NEON, convolve4: convolve4CI16NEON},
		cf32:       wireKernels{load: loadCF32NEON, fold: foldCF32NEON, convolve4: convolve4CF32NEON},
		convolve1:  convolve1CF32NEON, convolve2: convolve2CF32NEON,
		radix2: radix2NEON, radix4: radix4NEON,
		transpose: transposeNEON, pick: pickNEON, interleave: interleaveNEON,
		correlate: correlateNEON, powers: powersNEON, add: addNEON, accumulate: accumulateNEON,
	}
}
