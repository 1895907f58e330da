package main

import (
	"math"

	"github.com/ucad-dsp/ucad/tools/asmgen/neon"
)

// planarLoader returns a function that reads four samples into x[0] and x[1]
// as float32 I and Q. Integers come out 65536 times as large as from loadRun.
func (g *arm) planarLoader() func(register int, x []neon.V) {
	if g.format == cf32 {
		return func(register int, x []neon.V) { g.Go("VLD2 (R%d), [%s.S4, %s.S4]", register, x[0], x[1]) }
	}
	upperWords := g.Vectors(1)[0]
	g.Op("movi v.2d, #0xffff0000ffff0000", upperWords)
	return func(register int, x []neon.V) {
		g.loadWords(register, x[1])
		g.Op("shl v.4s, v.4s, #16", x[0], x[1])
		g.Op("and v.16b, v.16b, v.16b", x[1], x[1], upperWords)
		g.Op("scvtf v.4s, v.4s", x[0], x[0])
		g.Op("scvtf v.4s, v.4s", x[1], x[1])
	}
}

// loadWords reads four integer samples as pairs of int16.
func (g *arm) loadWords(register int, v neon.V) {
	if g.format == ci16 {
		g.Go("FMOVQ (R%d), %s", register, v.F())
		return
	}
	g.Go("FMOVD (R%d), %s", register, v.F())
	g.widenBytes(v)
}

// addProduct adds a·conj(b) to sum[0] and sum[1].
func (g *arm) addProduct(sum, a, b []neon.V) {
	g.Op("fmla v.4s, v.4s, v.4s", sum[0], a[0], b[0])
	g.Op("fmla v.4s, v.4s, v.4s", sum[1], a[1], b[0])
	g.Op("fmla v.4s, v.4s, v.4s", sum[0], a[1], b[1])
	g.Op("fmls v.4s, v.4s, v.4s", sum[1], a[0], b[1])
}

// project sums x·conj(beam) for the first run and one partner.
func (g *arm) project() {
	g.begin("project", projectSignature, 56, "sums", "rows", "count", "stride", "tiles", "tileCount", "beams")
	load := g.planarLoader()
	sums, x, y := g.Vectors(4), g.Vectors(4), g.Vectors(2)
	g.walkTiles(1, sums, func() { g.Go("MOVD R6, R7") }, func() {
		g.Go("VLD2R.P 8(R7), [%s.S4, %s.S4]", y[0], y[1])
		for run := range 2 {
			load(10+run, x[2*run:])
			g.addProduct(sums[2*run:], x[2*run:], y)
		}
	}, func() { g.flush(sums, x, true) })
	g.Go("RET")
}

// beam sums x·conj(weight) along four rows at a time.
func (g *arm) beam() {
	g.begin("beam", beamSignature, 48, "beams", "rows", "count", "stride", "weights", "lastOffset")
	load := g.planarLoader()
	sums, x, w := g.Vectors(8), g.Vectors(8), g.Vectors(2)
	g.Label("rows")
	g.Zero(sums...)
	g.Go("MOVD R4, R6")
	g.Go("MOVD R1, R10")
	g.Go("ADD R5, R1, R7")

	g.Label("run")
	g.Go("VLD1.P 32(R6), [%s.S4, %s.S4]", w[0], w[1])
	for row := range 4 {
		if row > 0 {
			g.Go("ADD R3, R%d, R%d", 9+row, 10+row)
		}
		load(10+row, x[2*row:])
		g.addProduct(sums[2*row:], x[2*row:], w)
	}
	g.Go("CMP R7, R10")
	g.Go("BEQ reduce")
	g.Go("// The last run ends with the row, and may overlap the one before.")
	g.Go("ADD $%d, R10", 4*g.format.sampleBytes())
	g.Go("CMP R7, R10")
	g.Go("CSEL HI, R7, R10, R10")
	g.Go("B run")

	g.Label("reduce")
	for count := 4; count >= 2; count /= 2 {
		for i := range count {
			g.Op("faddp v.4s, v.4s, v.4s", sums[i], sums[2*i], sums[2*i+1])
		}
	}
	g.Go("VST1.P [%s.S4, %s.S4], 32(R0)", sums[0], sums[1])
	g.Go("ADD R3<<2, R1")
	g.Go("SUBS $4, R2")
	g.Go("BGT rows")
	g.Go("RET")
}

// centre decodes four samples at a time and subtracts a repeating reference.
func (g *arm) centre() {
	g.begin("centre", centreSignature, 56, "dst_base", "dst_len")
	g.Go("MOVD src+24(FP), R2")
	g.Go("MOVD reference_base+32(FP), R3")
	g.Go("MOVD reference_len+40(FP), R4")
	x, reference, unit := g.Vectors(2), g.Vectors(2), g.Vectors(1)[0]
	if g.format != cf32 {
		g.Go("MOVW $%#x, R5", math.Float32bits(map[format]float32{cu8: 1.0 / 256, ci8: 1.0 / 128, ci16: 1.0 / 32768}[g.format]))
		g.Go("VDUP R5, %s.S4", unit)
	}
	g.Label("period")
	g.Go("MOVD R3, R5")
	g.Go("MOVD R4, R6")

	g.Label("samples")
	g.Go("VLD1.P 32(R5), [%s.S4, %s.S4]", reference[0], reference[1])
	if g.format == cf32 {
		g.Go("VLD1 (R2), [%s.S4, %s.S4]", x[0], x[1])
	} else {
		g.loadWords(2, x[1])
		g.Op("sxtl v.4s, v.4h", x[0], x[1])
		g.Op("sxtl2 v.4s, v.8h", x[1], x[1])
	}
	for half, v := range x {
		if g.format != cf32 {
			g.Op("scvtf v.4s, v.4s", v, v)
			g.Op("fmul v.4s, v.4s, v.4s", v, v, unit)
		}
		g.Op("fsub v.4s, v.4s, v.4s", v, v, reference[half])
	}
	g.Go("VST1.P [%s.S4, %s.S4], 32(R0)", x[0], x[1])
	g.Go("ADD $%d, R2", 4*g.format.sampleBytes())
	g.Go("SUBS $4, R1")
	g.Go("BLE done")
	g.Go("SUBS $4, R6")
	g.Go("BGT samples")
	g.Go("B period")
	g.Label("done")
	g.Go("RET")
}
