package main

import (
	"math"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// convolve keeps I and Q interleaved. Each output has one sum for the real parts
// of its taps and one for the imaginary parts, which are joined at the end.
func (g intel) convolve(format wireFormat, outputs int) {
	args := g.function(convolveKernel(format, outputs))
	dst, dstStride, src, srcStride, taps, lines, groups, columns := args[0], args[1], args[2], args[3], args[4], args[5], args[6], args[7]
	scale := g.float(format.scale())
	turn := g.alternating(math.Float32bits(-format.scale()), math.Float32bits(format.scale()))
	widen := g.widener(format)
	line, tap, linesLeft, column, output := g.GP64(), g.GP64(), g.GP64(), g.GP64(), g.GP64()
	g.Label("group")
	g.XORQ(column, column)
	g.Label("column")
	g.LEAQ(at(src, 0).Idx(column, uint8(format.sampleBytes)), line)
	g.MOVQ(taps, tap)
	g.MOVQ(lines, linesLeft)
	// Eight sums keep the multipliers busy. With fewer outputs, odd lines get sums of their own.
	sums := make([]reg.VecVirtual, 2*splineOutputs)
	for i := range sums {
		sums[i] = g.vector()
		g.VXORPS(scale, scale, sums[i])
	}
	g.Label("lines")
	for i := range 2 {
		samples := widen(at(line, 0))
		g.ADDQ(srcStride, line)
		for k := 2 * outputs * i; k < 2*outputs*(i+1); k++ {
			g.addProduct(sums[k%len(sums)], samples, at(tap, 4*k))
		}
	}
	g.ADDQ(operand.U8(2*outputs*complexBytes), tap)
	g.SUBQ(operand.U8(2), linesLeft)
	g.JNZ(operand.LabelRef("lines"))
	for k := 2 * outputs; k < len(sums); k++ {
		g.VADDPS(sums[k], sums[k-2*outputs], sums[k-2*outputs])
	}
	g.LEAQ(at(dst, 0).Idx(column, complexBytes), output)
	for k := range outputs {
		byReal, byImaginary := sums[2*k], sums[2*k+1]
		g.VPERMILPS(operand.U8(neighboursSwapped), byImaginary, byImaginary)
		g.VFMADD213PS(at(output, 0), scale, byReal)
		g.VFMADD231PS(turn, byImaginary, byReal)
		g.VMOVUPS(byReal, at(output, 0))
		g.ADDQ(dstStride, output)
	}
	g.ADDQ(operand.U8(g.Bytes/complexBytes), column)
	g.CMPQ(column, columns)
	g.JLT(operand.LabelRef("column"))
	g.MOVQ(lines, linesLeft)
	g.IMULQ(srcStride, linesLeft)
	g.ADDQ(linesLeft, src)
	g.ADDQ(dstStride, dst)
	g.repeat("group", groups)
}

// widener converts wire samples to interleaved floats, in the wire's units.
func (g intel) widener(format wireFormat) func(operand.Mem) reg.VecVirtual {
	if format.isFloat() {
		return g.loaded
	}
	var centre reg.VecVirtual
	if format.unsigned {
		centre = g.float(cu8Offset / format.scale())
	}
	return func(src operand.Mem) reg.VecVirtual {
		samples := g.vector()
		switch {
		case format.unsigned:
			g.VPMOVZXBD(src, samples)
		case format.sampleBytes == 2:
			g.VPMOVSXBD(src, samples)
		default:
			g.VPMOVSXWD(src, samples)
		}
		g.VCVTDQ2PS(samples, samples)
		if format.unsigned {
			g.VADDPS(centre, samples, samples)
		}
		return samples
	}
}

func (g intel) addProduct(sum, samples reg.VecVirtual, factor operand.Mem) {
	if g.Wide {
		g.VFMADD231PS_BCST(factor, samples, sum)
		return
	}
	broadcast := g.vector()
	g.VBROADCASTSS(factor, broadcast)
	g.VFMADD231PS(broadcast, samples, sum)
}
