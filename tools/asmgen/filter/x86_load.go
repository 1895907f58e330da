package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	// Selectors of VSHUFPS, VPERMPD and VPERMILPS.
	evenFloats, oddFloats, middleSwapped, neighboursSwapped = 0x88, 0xdd, 0xd8, 0xb1
	// aheadBytes along each line of the input are prefetched, for the strips to come.
	aheadBytes = 128
)

// decoder parts the I and Q of wire samples.
type decoder struct {
	// split gives floats, which finish then takes to the units of iq.Format.Decode.
	split func(src operand.Mem) vectorPair
	// finish is given the sum of the weights that went into z, or nil for 1.
	finish func(z vectorPair, weight reg.VecVirtual)
}

func (g intel) decoder(format wireFormat) decoder {
	if format.isFloat() {
		return decoder{split: g.floatSplitter(), finish: func(vectorPair, reg.VecVirtual) {}}
	}
	// Each sample gets 32 bits. Masks and shifts leave I and Q at any height in them, which the scales undo.
	width := 4 * format.sampleBytes
	lowBits := uint32(1)<<width - 1
	scales := vectorPair{g.float(format.scale() / float32(int(1)<<(32-width))), g.float(format.scale() / float32(int(1)<<width))}
	highMask := g.constant(^lowBits)
	var lowMask, offset reg.VecVirtual
	if format.unsigned {
		scales.re, lowMask, offset = g.float(format.scale()), g.constant(lowBits), g.float(cu8Offset)
	}
	split := func(src operand.Mem) vectorPair {
		both, z := g.vector(), g.pair()
		switch {
		case format.unsigned:
			g.VPMOVZXWD(src, both)
		case format.sampleBytes == 2:
			g.VPMOVSXWD(src, both)
		default:
			g.VMOVUPS(src, both)
		}
		if format.unsigned {
			g.VANDPS(lowMask, both, z.re)
		} else {
			g.VPSLLD(operand.U8(32-width), both, z.re)
		}
		g.VANDPS(highMask, both, z.im)
		g.VCVTDQ2PS(z.re, z.re)
		g.VCVTDQ2PS(z.im, z.im)
		return z
	}
	finish := func(z vectorPair, weight reg.VecVirtual) {
		if !format.unsigned {
			g.VMULPS(scales.re, z.re, z.re)
			g.VMULPS(scales.im, z.im, z.im)
			return
		}
		shift := offset
		if weight != nil {
			shift = g.vector()
			g.VMULPS(offset, weight, shift)
		}
		g.VFMADD213PS(shift, scales.re, z.re)
		g.VFMADD213PS(shift, scales.im, z.im)
	}
	return decoder{split, finish}
}

func (g intel) floatSplitter() func(operand.Mem) vectorPair {
	reorder := func(part reg.VecVirtual) { g.VPERMPD(operand.U8(middleSwapped), part, part) }
	if g.Wide {
		order := g.loaded(g.Quads("evenThenOdd", 0, 2, 4, 6, 1, 3, 5, 7))
		reorder = func(part reg.VecVirtual) { g.VPERMPD(part, order, part) }
	}
	return func(src operand.Mem) vectorPair {
		low, high, z := g.loaded(src), g.loaded(src.Offset(g.Bytes)), g.pair()
		g.VSHUFPS(operand.U8(evenFloats), high, low, z.re)
		g.VSHUFPS(operand.U8(oddFloats), high, low, z.im)
		reorder(z.re)
		reorder(z.im)
		return z
	}
}

func (g intel) prefetch(line operand.Mem, format wireFormat) {
	for offset := 0; offset < lanes*format.sampleBytes; offset += 64 {
		g.PREFETCHT1(line.Offset(offset))
	}
}

func (g intel) load(format wireFormat) {
	args := g.function(loadKernel(format))
	dst, count, src, stride := args[0], args[1], args[2], args[3]
	decode := g.decoder(format)
	g.Label("row")
	g.prefetch(at(src, aheadBytes), format)
	for _, part := range g.parts() {
		z := decode.split(at(src, part/4*format.sampleBytes))
		decode.finish(z, nil)
		g.write(z, at(dst, part))
	}
	g.ADDQ(stride, src)
	g.repeat("row", count, dst)
}

// loadRadix8 is load and the first pass of a transform at once, on 8·span rows.
func (g intel) loadRadix8(format wireFormat) {
	args := g.function(kernel{"loadRadix8" + format.name, []string{"dst *float32", "span int", "src *byte", "stride int", "twiddles *complex64", "ahead int"}})
	dst, span, src, stride, twiddles, ahead := args[0], args[1], args[2], args[3], args[4], args[5]
	decode := g.decoder(format)
	// eightApart returns the legs, and a pointer that has to advance with base.
	eightApart := func(base, apart reg.Register) ([]operand.Mem, reg.Register) {
		thrice, upper := g.GP64(), g.GP64()
		g.LEAQ(at(apart, 0).Idx(apart, 2), thrice)
		g.LEAQ(at(base, 0).Idx(apart, 4), upper)
		return append(fourApart(base, apart, thrice), fourApart(upper, apart, thrice)...), upper
	}
	srcApart, dstApart := g.GP64(), g.GP64()
	g.MOVQ(span, srcApart)
	g.IMULQ(stride, srcApart)
	g.IMUL3Q(operand.U32(rowBytes), span, dstApart)
	sources, upperSrc := eightApart(src, srcApart)
	legs, upperDst := eightApart(dst, dstApart)
	g.Label("butterfly")
	for _, part := range g.parts() {
		input := func(leg int) vectorPair {
			if part == 0 {
				next := g.GP64()
				g.LEAQ(sources[leg], next)
				g.prefetch(at(next, 0).Idx(ahead, 1), format)
			}
			z := decode.split(sources[leg].Offset(part / 4 * format.sampleBytes))
			decode.finish(z, nil)
			return z
		}
		g.butterfly(input, legs, part, twiddles)
	}
	g.ADDQ(stride, src)
	g.ADDQ(stride, upperSrc)
	g.ADDQ(operand.U8((len(legs)-1)*complexBytes), twiddles)
	g.repeat("butterfly", span, dst, upperDst)
}

func (g intel) fold(format wireFormat) {
	args := g.function(foldKernel(format))
	dst, count, src, stride, weights, apart := args[0], args[1], args[2], args[3], args[4], args[5]
	decode := g.decoder(format)
	thrice := g.GP64()
	g.LEAQ(at(apart, 0).Idx(apart, 2), thrice)
	sources := fourApart(src, apart, thrice)
	g.Label("row")
	for _, stretch := range sources {
		g.prefetch(stretch.Offset(aheadBytes), format)
	}
	for _, part := range g.parts() {
		sum, total := g.pair(), g.loaded(at(weights, part))
		for i, stretch := range sources {
			z := decode.split(stretch.Offset(part / 4 * format.sampleBytes))
			if i == 0 {
				g.VMULPS(total, z.re, sum.re)
				g.VMULPS(total, z.im, sum.im)
				continue
			}
			weight := g.loaded(at(weights, i*planeBytes+part))
			g.VFMADD231PS(weight, z.re, sum.re)
			g.VFMADD231PS(weight, z.im, sum.im)
			if format.unsigned {
				g.VADDPS(weight, total, total)
			}
		}
		decode.finish(sum, total)
		g.write(sum, at(dst, part))
	}
	g.ADDQ(stride, src)
	g.ADDQ(operand.U32(stretches*planeBytes), weights)
	g.repeat("row", count, dst)
}
