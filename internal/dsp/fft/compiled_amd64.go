package fft

import "github.com/ucad-dsp/ucad/internal/dsp/isa"

// compiled returns nil for a set that has no assembly.
func compiled(set isa.Set) *vectorKernels {
	switch set {
	case isa.AVX2:
		return &vectorKernels{
			floatLanes: 8,
			cu8:        wireKernels{loadCU8AVX2, foldCU8AVX2, convolve4CU8AVX2},
			ci8:        wireKernels{loadCI8AVX2, foldCI8AVX2, convolve4CI8AVX2},
			ci16:       wireKernels{loadCI16AVX2, foldCI16AVX2, convolve4CI16AVX2},
			cf32:       wireKernels{loadCF32AVX2, foldCF32AVX2, convolve4CF32AVX2},
			convolve2:  convolve2CF32AVX2, radix4: radix4AVX2, radix2: radix2AVX2, transpose: transposeAVX2,
			correlate: correlateAVX2, powers: powersAVX2, add: addAVX2,
		}
	case isa.AVX512:
		return &vectorKernels{
			floatLanes: 16,
			cu8:        wireKernels{loadCU8AVX512, foldCU8AVX512, convolve4CU8AVX512},
			ci8:        wireKernels{loadCI8AVX512, foldCI8AVX512, convolve4CI8AVX512},
			ci16:       wireKernels{loadCI16AVX512, foldCI16AVX512, convolve4CI16AVX512},
			cf32:       wireKernels{loadCF32AVX512, foldCF32AVX512, convolve4CF32AVX512},
			convolve2:  convolve2CF32AVX512, radix4: radix4AVX512, radix2: radix2AVX512, transpose: transposeAVX512,
			correlate: correlateAVX512, powers: powersAVX512, add: addAVX512,
		}
	default:
		return nil
	}
}
