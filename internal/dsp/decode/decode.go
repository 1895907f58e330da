// Package decode converts runs of integer samples on vectors, for iq.Format.Decode.
//
// Each function converts the first samples of dst, to the same bits as its plain
// twin there, and returns how many. The rest is left to that twin.
package decode

// passSamples are converted at a time.
const passSamples = 4

// CU8 converts unsigned bytes.
func CU8(dst []complex64, src []byte) int {
	passes := countPasses(dst, src, 2)
	if passes > 0 {
		vectorCU8(&dst[0], &src[0], passes)
	}
	return passes * passSamples
}

// CI8 converts signed bytes.
func CI8(dst []complex64, src []byte) int {
	passes := countPasses(dst, src, 2)
	if passes > 0 {
		vectorCI8(&dst[0], &src[0], passes)
	}
	return passes * passSamples
}

// CI16 converts little-endian signed words.
func CI16(dst []complex64, src []byte) int {
	passes := countPasses(dst, src, 4)
	if passes > 0 {
		vectorCI16(&dst[0], &src[0], passes)
	}
	return passes * passSamples
}

func countPasses(dst []complex64, src []byte, sampleBytes int) int {
	if !hasVectors() {
		return 0
	}
	return min(len(dst), len(src)/sampleBytes) / passSamples
}
