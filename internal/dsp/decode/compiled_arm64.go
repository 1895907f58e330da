package decode

func hasVectors() bool { return true }

func vectorCU8(dst *complex64, src *byte, passes int)  { decodeCU8NEON(dst, src, passes) }
func vectorCI8(dst *complex64, src *byte, passes int)  { decodeCI8NEON(dst, src, passes) }
func vectorCI16(dst *complex64, src *byte, passes int) { decodeCI16NEON(dst, src, passes) }
