// Package framing makes whole interleaved frames out of byte streams and
// separate channels.
package framing

// Scatter copies each run of width bytes in src to every stride bytes of dst.
// It puts one channel, or a few neighbours, into interleaved frames.
func Scatter(dst, src []byte, width, stride int) {
	// A copy of constant size compiles to one move.
	switch width {
	case 2:
		for from, to := 0, 0; from < len(src); from, to = from+2, to+stride {
			*(*[2]byte)(dst[to : to+2]) = [2]byte(src[from : from+2])
		}
	case 4:
		for from, to := 0, 0; from < len(src); from, to = from+4, to+stride {
			*(*[4]byte)(dst[to : to+4]) = [4]byte(src[from : from+4])
		}
	case 8:
		for from, to := 0, 0; from < len(src); from, to = from+8, to+stride {
			*(*[8]byte)(dst[to : to+8]) = [8]byte(src[from : from+8])
		}
	default:
		for from, to := 0, 0; from < len(src); from, to = from+width, to+stride {
			copy(dst[to:to+width], src[from:])
		}
	}
}
