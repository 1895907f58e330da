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
	// Where there are sums to spare, two vectors of AVX2 share each broadcast tap.
	vectors := 1
	if !g.Wide && outputs < splineOutputs {
		vectors = 2
	}
	g.Label("lines")
	for i := range linesPerPass(outputs) {
		var samples []reg.VecVirtual
		for v := range vectors {
			samples = append(samples, widen(at(line, v*g.Bytes)))
		}
		g.ADDQ(srcStride, line)
		for k := 2 * outputs * i; k < 2*outputs*(i+1); k++ {
			g.addProducts(sums[k*vectors%len(sums):], samples, at(tap, 4*k))
		}
	}
	g.ADDQ(operand.U8(linesPerPass(outputs)*outputs*complexBytes), tap)
	g.SUBQ(operand.U8(linesPerPass(outputs)), linesLeft)
	g.JNZ(operand.LabelRef("lines"))
	distinct := 2 * outputs * vectors
	for k := len(sums) - 1; k >= distinct; k-- {
		g.VADDPS(sums[k], sums[k-distinct], sums[k-distinct])
	}
	g.LEAQ(at(dst, 0).Idx(column, complexBytes), output)
	for k := range outputs {
		for v := range vectors {
			byReal, byImaginary := sums[2*k*vectors+v], sums[(2*k+1)*vectors+v]
			g.VPERMILPS(operand.U8(neighboursSwapped), byImaginary, byImaginary)
			g.VFMADD213PS(at(output, v*g.Bytes), scale, byReal)
			g.VFMADD231PS(turn, byImaginary, byReal)
			g.VMOVUPS(byReal, at(output, v*g.Bytes))
		}
		g.ADDQ(dstStride, output)
	}
	g.ADDQ(operand.U8(vectors*g.Bytes/complexBytes), column)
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

func (g intel) addProducts(sums, samples []reg.VecVirtual, factor operand.Mem) {
	if g.Wide {
		g.VFMADD231PS_BCST(factor, samples[0], sums[0])
		return
	}
	broadcast := g.vector()
	g.VBROADCASTSS(factor, broadcast)
	for i, vector := range samples {
		g.VFMADD231PS(broadcast, vector, sums[i])
	}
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
		g.addWordProducts(sum, samples, at(cursor, i*g.Bytes))
	}
	g.ADDQ(vectorBytes, line)
	g.ADDQ(operand.U32(len(sums)*g.Bytes), cursor)
	g.DECQ(left)
	g.JNZ(operand.LabelRef("vector"))
	g.ADDQ(groupBytes, src)
	g.Label("retire")
	// A line of output is as large as a plane.
	totals := make([]reg.VecVirtual, len(g.parts()))
	for i := range totals {
		totals[i] = g.vector()
		g.VMOVAPS(zero, totals[i])
	}
	g.MOVQ(orders, cursor)
	g.MOVQ(lines, left)
	g.Label("line")
	for i, part := range g.parts() {
		g.VPADDD(g.gatherPairs(at(cursor, part), sums[0], sums[1]), totals[i], totals[i])
	}
	g.ADDQ(operand.U8(planeBytes), cursor)
	g.DECQ(left)
	g.JNZ(operand.LabelRef("line"))
	for i, part := range g.parts() {
		g.VCVTDQ2PS(totals[i], totals[i])
		g.VFMADD213PS(at(dst, part), scale, totals[i])
		g.VMOVUPS(totals[i], at(dst, part))
	}
	g.ADDQ(operand.U8(planeBytes), dst)
	for i, next := range append(sums[2:], zero, zero) {
		g.VMOVAPS(next, sums[i])
	}
	g.DECQ(groups)
	g.JG(operand.LabelRef("group"))
	g.CMPQ(groups, operand.I8(-(splineOutputs - 1)))
	g.JG(operand.LabelRef("retire"))
	g.End()
}

// addWordProducts adds two products of 16-bit numbers to each lane.
func (g intel) addWordProducts(sum, samples reg.VecVirtual, factors operand.Mem) {
	if g.Wide {
		g.VPDPWSSD(factors, samples, sum)
		return
	}
	products := g.vector()
	g.VPMADDWD(factors, samples, products)
	g.VPADDD(products, sum, sum)
}

// gatherPairs takes the listed lanes from re and im in turn. Those of im count from 16.
func (g intel) gatherPairs(order operand.Mem, re, im reg.VecVirtual) reg.VecVirtual {
	const oddLanes = 0xaa
	gathered := g.loaded(order)
	if g.Wide {
		g.VPERMI2D(im, re, gathered)
		return gathered
	}
	fromIm := g.vector()
	g.VPERMD(im, gathered, fromIm)
	g.VPERMD(re, gathered, gathered)
	g.VPBLENDD(operand.U8(oddLanes), fromIm, gathered, gathered)
	return gathered
}
