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
	sums := make([]reg.VecVirtual, 2*splineOutputs)
	for i := range sums {
		sums[i] = g.vector()
		g.VXORPS(scale, scale, sums[i])
	}
	g.Label("lines")
	for i := range linesPerPass(outputs) {
		samples := widen(at(line, 0))
		g.ADDQ(srcStride, line)
		for k := 2 * outputs * i; k < 2*outputs*(i+1); k++ {
			g.addProduct(sums[k%len(sums)], samples, at(tap, 4*k))
		}
	}
	g.ADDQ(operand.U8(linesPerPass(outputs)*outputs*complexBytes), tap)
	g.SUBQ(operand.U8(linesPerPass(outputs)), linesLeft)
	g.JNZ(operand.LabelRef("lines"))
	for k := len(sums) - 1; k >= 2*outputs; k-- {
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

// convolvePacked is convolve for a few columns of bytes, in integers. A vector
// holds several lines, and its taps are vectors too. The sums slide on from one
// group to the next, and the oldest is then complete.
func (g intel) convolvePacked(format wireFormat) {
	args := g.function(kernel{"convolvePacked" + format.name, []string{
		"dst *complex64", "src *byte", "groups int", "groupBytes int", "vectorBytes int", "vectors int",
		"taps *int16", "orders *int32", "lines int", "scale *float32",
	}})
	dst, src, groups, groupBytes, vectorBytes, vectors, taps, orders, lines := args[0], args[1], args[2], args[3], args[4], args[5], args[6], args[7], args[8]
	scale, centre, zero := g.vector(), g.constant(0x00ff00ff), g.constant(0)
	g.VBROADCASTSS(at(args[9], 0), scale)
	sums := make([]reg.VecVirtual, 2*splineOutputs)
	for i := range sums {
		sums[i] = g.vector()
		g.VMOVAPS(zero, sums[i])
	}
	line, cursor, left := g.GP64(), g.GP64(), g.GP64()
	g.Label("group")
	g.MOVQ(src, line)
	g.MOVQ(taps, cursor)
	g.MOVQ(vectors, left)
	g.Label("vector")
	samples := g.vector()
	if format.unsigned {
		// 2x − 255 is centred, and whole.
		g.VPMOVZXBW(at(line, 0), samples)
		g.VPADDW(samples, samples, samples)
		g.VPSUBW(centre, samples, samples)
	} else {
		g.VPMOVSXBW(at(line, 0), samples)
	}
	for i, sum := range sums {
		g.VPDPWSSD(at(cursor, i*g.Bytes), samples, sum)
	}
	g.ADDQ(vectorBytes, line)
	g.ADDQ(operand.U32(len(sums)*g.Bytes), cursor)
	g.DECQ(left)
	g.JNZ(operand.LabelRef("vector"))
	g.ADDQ(groupBytes, src)
	g.Label("retire")
	total, gathered := g.vector(), g.vector()
	g.VMOVAPS(zero, total)
	g.MOVQ(orders, cursor)
	g.MOVQ(lines, left)
	g.Label("line")
	g.VMOVUPS(at(cursor, 0), gathered)
	g.VPERMI2D(sums[1], sums[0], gathered)
	g.VPADDD(gathered, total, total)
	g.ADDQ(operand.U8(g.Bytes), cursor)
	g.DECQ(left)
	g.JNZ(operand.LabelRef("line"))
	g.VCVTDQ2PS(total, total)
	g.VFMADD213PS(at(dst, 0), scale, total)
	g.VMOVUPS(total, at(dst, 0))
	g.ADDQ(operand.U8(g.Bytes), dst)
	for i, next := range append(sums[2:], zero, zero) {
		g.VMOVAPS(next, sums[i])
	}
	g.DECQ(groups)
	g.JG(operand.LabelRef("group"))
	g.CMPQ(groups, operand.I8(-(splineOutputs - 1)))
	g.JG(operand.LabelRef("retire"))
	g.End()
}
