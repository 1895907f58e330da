package main

import (
	"fmt"
	"math"

	"github.com/ucad-dsp/ucad/tools/asmgen/neon"
)

// cursor is the register through which a row's samples are read.
const cursor = 10

// decoder returns four quarters, and what fills them with the 16 samples at the cursor.
func (g arm) decoder(format wireFormat) (parts []quadPair, decode func()) {
	parts, wire, shorts := g.pairs(4), g.pairs(1)[0], g.pairs(2)
	split := func(arrangement string, into ...quadPair) {
		for _, z := range into {
			g.Go("VLD2.P 32(R%d), [%v.%s, %v.%[3]s]", cursor, z.re, arrangement, z.im)
		}
	}
	if format.isFloat() {
		return parts, func() { split("S4", parts...) }
	}
	// widen takes the narrow lanes of one pair to two pairs.
	widen := func(mnemonic, wide, low, high string, to []quadPair, from quadPair) {
		for i, form := range []string{mnemonic + " v." + wide + ", v." + low, mnemonic + "2 v." + wide + ", v." + high} {
			g.Op(form, to[i].re, from.re)
			g.Op(form, to[i].im, from.im)
		}
	}
	scale, offset := g.constant(format.scale()), g.constant(cu8Offset)
	return parts, func() {
		if format.sampleBytes == 2 {
			split("B16", wire)
			widen(byteExtension(format), "8h", "8b", "16b", shorts, wire)
		} else {
			split("H8", shorts...)
		}
		widen("sxtl", "4s", "4h", "8h", parts, shorts[0])
		widen("sxtl", "4s", "4h", "8h", parts[2:], shorts[1])
		for part := parts[0].re; part <= parts[3].im; part++ {
			g.Op("scvtf v.4s, v.4s", part, part)
			g.Op(fmul, part, part, scale)
			if format.unsigned {
				g.Op(fadd, part, part, offset)
			}
		}
	}
}

func byteExtension(format wireFormat) string {
	if format.unsigned {
		return "uxtl"
	}
	return "sxtl"
}

func (g arm) load(format wireFormat) {
	g.function(loadKernel(format))
	parts, decode := g.decoder(format)
	g.Label("row")
	g.Go("MOVD R2, R%d", cursor)
	decode()
	g.endRow(parts)
}

// endRow stores a row of load or fold, and closes their loop.
func (g arm) endRow(parts []quadPair) {
	for i, quarter := range quarters() {
		g.write(parts[i], 0, quarter)
	}
	g.Go("ADD R3, R2")
	g.advance(rowBytes, 0)
	g.repeat("row", 1)
}

func (g arm) fold(format wireFormat) {
	g.function(foldKernel(format))
	const apart, line = 5, 6
	parts, decode := g.decoder(format)
	sums, weights := g.pairs(4), g.Vectors(4)
	g.Label("row")
	g.Go("MOVD R2, R%d", line)
	form := fmul
	for range stretches {
		g.Go("MOVD R%d, R%d", line, cursor)
		g.Go("ADD R%d, R%d", apart, line)
		decode()
		g.Go("VLD1.P %d(R4), [%v.S4, %v.S4, %v.S4, %v.S4]", planeBytes, weights[0], weights[1], weights[2], weights[3])
		for i, sum := range sums {
			g.Op(form, sum.re, parts[i].re, weights[i])
			g.Op(form, sum.im, parts[i].im, weights[i])
		}
		form = fmla
	}
	g.endRow(sums)
}

// convolve is the x86 kernel of that name, on two samples at a time.
func (g arm) convolve(format wireFormat, outputs int) {
	g.function(convolveKernel(format, outputs))
	const dst, dstStride, src, srcStride, taps, lines, groups, columns = 0, 1, 2, 3, 4, 5, 6, 7
	const tap, linesLeft, column, output = 11, 12, 13, 14
	sums, factors, spare := g.Vectors(2*splineOutputs), g.Vectors(2), g.Vectors(2)
	samples, turn := spare[0], spare[1]
	scale, centre := g.constant(format.scale()), g.constant(cu8Offset/format.scale())
	g.Go("MOVD $%#x, R9", uint64(math.Float32bits(format.scale()))<<32|uint64(math.Float32bits(-format.scale())))
	g.Go("VDUP R9, %v.D2", turn)
	g.Label("group")
	g.Go("MOVD $0, R%d", column)
	g.Label("column")
	g.Go("MOVD $%d, R9", format.sampleBytes)
	g.Go("MADD R9, R%d, R%d, R%d", src, column, cursor)
	g.Go("MOVD R%d, R%d", taps, tap)
	g.Go("MOVD R%d, R%d", lines, linesLeft)
	g.Zero(sums...)
	g.Label("lines")
	for i := range linesPerPass(outputs) {
		g.widen(format, samples, centre)
		g.Go("ADD R%d, R%d", srcStride, cursor)
		for k := 2 * outputs * i; k < 2*outputs*(i+1); k++ {
			factor := factors[k/4%2]
			if k%4 == 0 {
				g.Go("VLD1.P %d(R%d), [%v.S4]", quadBytes, tap, factor)
			}
			g.Op(fmt.Sprintf("fmla v.4s, v.4s, v.s[%d]", k%4), sums[k%len(sums)], samples, factor)
		}
	}
	g.Go("SUBS $%d, R%d", linesPerPass(outputs), linesLeft)
	g.Go("BNE lines")
	for k := len(sums) - 1; k >= 2*outputs; k-- {
		g.Op(fadd, sums[k-2*outputs], sums[k-2*outputs], sums[k])
	}
	g.Go("ADD R%d<<3, R%d, R%d", column, dst, output)
	for k := range outputs {
		g.Go("FMOVQ (R%d), %s", output, samples.F())
		g.Op("rev64 v.4s, v.4s", sums[2*k+1], sums[2*k+1])
		g.Op(fmla, samples, sums[2*k], scale)
		g.Op(fmla, samples, sums[2*k+1], turn)
		g.Go("FMOVQ %s, (R%d)", samples.F(), output)
		g.Go("ADD R%d, R%d", dstStride, output)
	}
	g.advance(quadBytes/complexBytes, column)
	g.Go("CMP R%d, R%d", columns, column)
	g.Go("BLT column")
	g.Go("MADD R%d, R%d, R%d, R%[2]d", srcStride, src, lines)
	g.Go("ADD R%d, R%d", dstStride, dst)
	g.repeat("group", groups)
}

// widen converts the two samples at the cursor to interleaved floats, in the wire's units.
func (g arm) widen(format wireFormat, samples, centre neon.V) {
	load := map[int]string{2: "FMOVS", 4: "FMOVD", complexBytes: "FMOVQ"}[format.sampleBytes]
	g.Go("%s (R%d), %s", load, cursor, samples.F())
	if format.isFloat() {
		return
	}
	if format.sampleBytes == 2 {
		g.Op(byteExtension(format)+" v.8h, v.8b", samples, samples)
	}
	g.Op("sxtl v.4s, v.4h", samples, samples)
	g.Op("scvtf v.4s, v.4s", samples, samples)
	if format.unsigned {
		g.Op(fadd, samples, samples, centre)
	}
}
