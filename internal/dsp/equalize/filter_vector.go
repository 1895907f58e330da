//go:build amd64 || arm64

package equalize

// filterVector is filterPlain in AVX2 or NEON, for a positive multiple of 64 floats.
//
//go:noescape
func filterVector(dst, src *float32, floats int, taps *float32, tapCount int)
