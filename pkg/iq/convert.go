package iq

import (
	"encoding/binary"
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/decode"
)

// cu8Centre is where RTL-SDR dongles put zero. Wider unsigned formats follow
// SigMF's reference reader, and centre on half their range.
const cu8Centre = 127.5

// Decode converts len(dst) samples from src. Integers are divided by
// 2^(bits−1), so that full scale is 1.
func (f Format) Decode(dst []complex64, src []byte) {
	le := binary.LittleEndian
	switch f {
	case CU8:
		for i := decode.CU8(dst, src); i < len(dst); i++ {
			dst[i] = complex((float32(src[2*i])-cu8Centre)/128, (float32(src[2*i+1])-cu8Centre)/128)
		}
	case CI8:
		for i := decode.CI8(dst, src); i < len(dst); i++ {
			dst[i] = complex(float32(int8(src[2*i]))/128, float32(int8(src[2*i+1]))/128)
		}
	case CI16LE:
		for i := decode.CI16(dst, src); i < len(dst); i++ {
			both := le.Uint32(src[4*i:])
			dst[i] = complex(float32(int16(both))/32768, float32(int16(both>>16))/32768)
		}
	case CF32LE:
		for i := range dst {
			both := le.Uint64(src[8*i:])
			dst[i] = complex(math.Float32frombits(uint32(both)), math.Float32frombits(uint32(both>>32)))
		}
	default:
		c := f.component()
		for i := range dst {
			dst[i] = complex(c.read(src[2*i*c.bytes:]), c.read(src[(2*i+1)*c.bytes:]))
		}
	}
}

// Encode is the inverse of Decode. Integers are rounded, and saturate.
func (f Format) Encode(dst []byte, src []complex64) {
	le := binary.LittleEndian
	switch f {
	case CU8:
		for i, sample := range src {
			dst[2*i] = byte(quantize(float64(real(sample))*128+cu8Centre, 0, math.MaxUint8))
			dst[2*i+1] = byte(quantize(float64(imag(sample))*128+cu8Centre, 0, math.MaxUint8))
		}
	case CI16LE:
		for i, sample := range src {
			le.PutUint16(dst[4*i:], uint16(quantize(float64(real(sample))*32768, math.MinInt16, math.MaxInt16)))
			le.PutUint16(dst[4*i+2:], uint16(quantize(float64(imag(sample))*32768, math.MinInt16, math.MaxInt16)))
		}
	case CF32LE:
		for i, sample := range src {
			le.PutUint64(dst[8*i:], uint64(math.Float32bits(real(sample)))|uint64(math.Float32bits(imag(sample)))<<32)
		}
	default:
		c := f.component()
		for i, sample := range src {
			c.write(dst[2*i*c.bytes:], real(sample))
			c.write(dst[(2*i+1)*c.bytes:], imag(sample))
		}
	}
}

func quantize(level, lowest, highest float64) int64 {
	switch {
	case level < lowest:
		level = lowest
	case level > highest:
		level = highest
	}
	return int64(math.RoundToEven(level))
}

// component is the layout of one I or Q value.
type component struct {
	bytes                        int
	isFloat, unsigned, bigEndian bool
	fullScale, centre            float64
}

func (f Format) component() component {
	c := component{bytes: f.SampleBytes() / 2, isFloat: f.IsFloat(), unsigned: f.isUnsigned(), bigEndian: f.isBigEndian()}
	c.fullScale = math.Ldexp(1, 8*c.bytes-1)
	switch {
	case f == CU8:
		c.centre = cu8Centre
	case c.unsigned:
		c.centre = c.fullScale
	}
	return c
}

// shift is the position in the value, in bits, of its i-th byte on the wire.
func (c *component) shift(i int) int {
	if c.bigEndian {
		return 8 * (c.bytes - 1 - i)
	}
	return 8 * i
}

func (c *component) read(src []byte) float32 {
	var bits uint64
	for i, b := range src[:c.bytes] {
		bits |= uint64(b) << c.shift(i)
	}
	switch {
	case c.isFloat && c.bytes == 4:
		return math.Float32frombits(uint32(bits))
	case c.isFloat:
		return float32(math.Float64frombits(bits))
	case c.unsigned:
		return float32((float64(bits) - c.centre) / c.fullScale)
	}
	spare := 64 - 8*c.bytes
	return float32(float64(int64(bits<<spare)>>spare) / c.fullScale)
}

func (c *component) write(dst []byte, value float32) {
	var bits uint64
	switch {
	case c.isFloat && c.bytes == 4:
		bits = uint64(math.Float32bits(value))
	case c.isFloat:
		bits = math.Float64bits(float64(value))
	default:
		lowest := -c.fullScale
		if c.unsigned {
			lowest = 0
		}
		bits = uint64(quantize(float64(value)*c.fullScale+c.centre, lowest, lowest+2*c.fullScale-1))
	}
	for i := range dst[:c.bytes] {
		dst[i] = byte(bits >> c.shift(i))
	}
}
