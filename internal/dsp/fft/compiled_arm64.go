package fft

import "github.com/ucad-dsp/ucad/internal/dsp/isa"

// compiled returns nil for a set that has no assembly.
func compiled(set isa.Set) *vectorKernels {
	if set != isa.NEON {
		return nil
	}
	return &vectorKernels{
		floatLanes: 4,
		cu8:        wireKernels{loadCU8NEON, foldCU8NEON, convolve4CU8NEON},
		ci8:        wireKernels{loadCI8NEON, foldCI8NEON, convolve4CI8NEON},
		ci16:       wireKernels{loadCI16NEON, foldCI16NEON, convolve4CI16NEON},
		cf32:       wireKernels{loadCF32NEON, foldCF32NEON, convolve4CF32NEON},
		convolve2:  convolve2CF32NEON, radix4: radix4NEON, radix2: radix2NEON, transpose: transposeNEON,
		correlate: correlateNEON, powers: powersNEON, add: addNEON,
	}
}
