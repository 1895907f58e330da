package decode

import "golang.org/x/sys/cpu"

func hasVectors() bool { return cpu.X86.HasAVX2 }

func vectorCU8(dst *complex64, src *byte, passes int)  { decodeCU8AVX2(dst, src, passes) }
func vectorCI8(dst *complex64, src *byte, passes int)  { decodeCI8AVX2(dst, src, passes) }
func vectorCI16(dst *complex64, src *byte, passes int) { decodeCI16AVX2(dst, src, passes) }
