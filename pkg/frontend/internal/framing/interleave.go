// Package framing makes whole interleaved frames out of byte streams and
// separate channels.
package framing

import "encoding/binary"

// Interleave makes frames of channels that are equally long. Dst has room for them all.
func Interleave(dst []byte, channels [][]byte, sampleBytes int) {
	frameBytes, done := len(channels)*sampleBytes, 0
	if sampleBytes == 2 && len(channels[0])%8 == 0 {
		for ; done+4 <= len(channels); done += 4 {
			scatterFour(dst[2*done:], channels[done:], frameBytes)
		}
	}
	for ; done < len(channels); done++ {
		Scatter(dst[done*sampleBytes:], channels[done], sampleBytes, frameBytes)
	}
}

// scatterFour transposes four samples of four 8-bit channels at a time, in registers.
func scatterFour(dst []byte, channels [][]byte, stride int) {
	const even, low = 0x0000ffff0000ffff, 0x00000000ffffffff
	le := binary.LittleEndian
	size := len(channels[0])
	first, second, third, fourth := channels[0], channels[1][:size], channels[2][:size], channels[3][:size]
	for from, to := 0, 0; from <= size-8; from, to = from+8, to+4*stride {
		a, b, c, d := le.Uint64(first[from:from+8]), le.Uint64(second[from:from+8]), le.Uint64(third[from:from+8]), le.Uint64(fourth[from:from+8])
		abEven, abOdd := a&even|b&even<<16, a>>16&even|b&^even
		cdEven, cdOdd := c&even|d&even<<16, c>>16&even|d&^even
		le.PutUint64(dst[to:to+8], abEven&low|cdEven<<32)
		le.PutUint64(dst[to+stride:to+stride+8], abOdd&low|cdOdd<<32)
		le.PutUint64(dst[to+2*stride:to+2*stride+8], abEven>>32|cdEven&^low)
		le.PutUint64(dst[to+3*stride:to+3*stride+8], abOdd>>32|cdOdd&^low)
	}
}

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
