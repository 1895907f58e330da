package fft

import "github.com/ucad-dsp/ucad/internal/dsp/isa"

// compiled returns nil for a set that has no assembly.
func compiled(set isa.Set) *vectorKernels {
	switch set {
	case isa.AVX2:
		return &vectorKernels{
			floatLanes: 8,
			cu8:        wireKernels{load: loadCU8AVX2, loadRadix8: loadRadix8CU8AVX2, fold: foldCU8AVX2, convolve4: convolve4CU8AVX2, packed: convolvePackedCU8AVX2},
			ci8:        wireKernels{load: loadCI8AVX2, loadRadix8: loadRadix8CI8AVX2, fold: foldCI8AVX2, convolve4: convolve4CI8AVX2, packed: convolvePackedCI8AVX2},
			ci16:       wireKernels{load: loadCI16AVX2, loadRadix8: loadRadix8CI16AVX2, fold: foldCI16AVX2, convolve4: convolve4CI16AVX2},
			cf32:       wireKernels{load: loadCF32AVX2, loadRadix8: loadRadix8CF32AVX2, fold: foldCF32AVX2, convolve4: convolve4CF32AVX2},
			convolve1:  convolve1CF32AVX2, convolve2: convolve2CF32AVX2,
			radix2: radix2AVX2, radix4: radix4AVX2, radix8: radix8AVX2,
			transpose: transposeAVX2, pick: pickAVX2, interleave: interleaveAVX2,
			correlate: correlateAVX2, powers: powersAVX2, add: addAVX2, accumulate: accumulateAVX2,
		}
	case isa.AVX512:
		return &vectorKernels{
			floatLanes: 16,
			cu8:        wireKernels{load: loadCU8AVX512, loadRadix8: loadRadix8CU8AVX512, fold: foldCU8AVX512, convolve4: convolve4CU8AVX512, packed: convolvePackedCU8AVX512},
			ci8:        wireKernels{load: loadCI8AVX512, loadRadix8: loadRadix8CI8AVX512, fold: foldCI8AVX512, convolve4: convolve4CI8AVX512, packed: convolvePackedCI8AVX512},
			ci16:       wireKernels{load: loadCI16AVX512, loadRadix8: loadRadix8CI16AVX512, fold: foldCI16AVX512, convolve4: convolve4CI16AVX512},
			cf32:       wireKernels{load: loadCF32AVX512, loadRadix8: loadRadix8CF32AVX512, fold: foldCF32AVX512, convolve4: convolve4CF32AVX512},
			convolve1:  convolve1CF32AVX512, convolve2: convolve2CF32AVX512,
			radix2: radix2AVX512, radix4: radix4AVX512, radix8: radix8AVX512, radix16: radix16AVX512,
			transpose: transposeAVX512, pick: pickAVX512, interleave: interleaveAVX2,
			correlate: correlateAVX512, powers: powersAVX512, add: addAVX512, accumulate: accumulateAVX512,
		}
	default:
		return nil
	}
}
