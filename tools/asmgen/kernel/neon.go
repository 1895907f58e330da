package main

import (
	"strings"

	"github.com/ucad-dsp/ucad/tools/asmgen/neon"
)

// arm writes the NEON kernels, for ARMv8.0. Loads split I from Q. Every
// quantity takes two registers: eight lanes of int32 or float32, or four of int64.
//
// General registers: R0 sums or beams, R1 rows, R2 count, R3 stride, R4 tiles or
// weights, R5 tiles left or last offset, R6 the prefetch step or beams, R7 the
// prefetch address or the current beam, R8 rows left, R9 a tile's sums, and
// R10 to R14 the runs being read.
type arm struct {
	*neon.File
	format    format
	cu8Offset neon.V
}

func writeNEON(stem string) error {
	g := &arm{File: neon.NewFile(generator)}
	for _, g.format = range formats() {
		g.products(pair())
		g.products(fan())
		g.totals()
		g.beam()
		g.project()
		g.centre()
	}
	return g.SaveDeclared(stem, "kernel")
}

// begin starts a function, and loads its leading arguments into R0, R1 and so on.
func (g *arm) begin(name, signature string, argumentBytes int, arguments ...string) {
	g.Declare(name+string(g.format)+"NEON", strings.TrimPrefix(signature, "func"), argumentBytes)
	for i, argument := range arguments {
		g.Go("MOVD %s+%d(FP), R%d", argument, 8*i, i)
	}
	if g.format == cu8 {
		g.cu8Offset = g.Vectors(1)[0]
		g.Op("movi v.8h, #0xff", g.cu8Offset)
	}
}

// widenBytes turns eight bytes into int16. A cu8 byte b becomes 2b − 255.
func (g *arm) widenBytes(v neon.V) {
	if g.format == ci8 {
		g.Op("sxtl v.8h, v.8b", v, v)
		return
	}
	g.Op("ushll v.8h, v.8b, #1", v, v)
	g.Op("sub v.8h, v.8h, v.8h", v, v, g.cu8Offset)
}

// walkTiles is the frame of every tile kernel: for each tile, for each row.
// The row reads the runs at R10, R11 and so on. finish stores through R9.
func (g *arm) walkTiles(partners int, sums []neon.V, start, row, finish func()) {
	g.Label("tile")
	g.Zero(sums...)
	g.Go("MOVW %d(R4), R9", tileSums)
	g.Go("ADD R0, R9")
	g.Go("MOVW %d(R4), R10", tileFirst)
	g.Go("ADD R1, R10")
	for p := range partners {
		g.Go("MOVW %d(R4), R%d", tilePartners+4*p, 11+p)
		g.Go("ADD R10, R%d", 11+p)
	}
	g.Go("MOVD R2, R8")
	start()
	g.Label("row")
	row()
	for run := range 1 + partners {
		g.Go("ADD R3, R%d", 10+run)
	}
	g.Go("SUBS $1, R8")
	g.Go("BNE row")
	finish()
	g.Go("ADD $%d, R4", tileBytes)
	g.Go("SUBS $1, R5")
	g.Go("BNE tile")
}

func (g *arm) beginTiles(name string) {
	g.begin(name, tileSignature, 80, "sums", "rows", "count", "stride", "tiles", "tileCount", "prefetch")
	g.Go("MADD R2, R1, R3, R7")
}

// tileKernel walks the tiles, fetching the next rows meanwhile, and leaves none undone.
func (g *arm) tileKernel(partners int, sums []neon.V, row, finish func()) {
	g.walkTiles(partners, sums, func() {}, func() {
		row()
		g.Go("PRFM (R7), PLDL1KEEP")
		if g.format == cf32 {
			g.Go("PRFM 64(R7), PLDL1KEEP")
		}
		g.Go("ADD R6, R7")
	}, finish)
	g.Go("MOVD ZR, ret+72(FP)")
	g.Go("RET")
}

// flush widens each of the sums to float64, and adds them to memory at R9.
func (g *arm) flush(sums, spare []neon.V, isFloat bool) {
	for _, sum := range sums {
		halves := spare[:2]
		switch {
		case isFloat:
			g.Op("fcvtl v.2d, v.2s", halves[0], sum)
			g.Op("fcvtl2 v.2d, v.4s", halves[1], sum)
		case g.format == ci16:
			halves = []neon.V{sum}
		default:
			g.Op("sxtl v.2d, v.2s", halves[0], sum)
			g.Op("sxtl2 v.2d, v.4s", halves[1], sum)
		}
		for _, half := range halves {
			if !isFloat {
				g.Op("scvtf v.2d, v.2d", half, half)
			}
			g.Go("FMOVQ (R9), %s", spare[2].F())
			g.Op("fadd v.2d, v.2d, v.2d", half, half, spare[2])
			g.Go("FMOVQ.P %s, 16(R9)", half.F())
		}
	}
}

// loadRun reads the samples at a register into I and Q: x[0] and x[1], and
// for cf32 four more samples into x[2] and x[3].
func (g *arm) loadRun(register int, x []neon.V) {
	switch g.format {
	case cf32:
		g.Go("ADD $32, R%d, R15", register)
		g.Go("VLD2 (R%d), [%s.S4, %s.S4]", register, x[0], x[1])
		g.Go("VLD2 (R15), [%s.S4, %s.S4]", x[2], x[3])
	case ci16:
		g.Go("VLD2 (R%d), [%s.H4, %s.H4]", register, x[0], x[1])
	default:
		g.Go("VLD2 (R%d), [%s.B8, %s.B8]", register, x[0], x[1])
		g.widenBytes(x[0])
		g.widenBytes(x[1])
	}
}

// part is which sum of products addPart adds.
type part int

const (
	realPart      part = iota // Ia·Ib + Qa·Qb
	imaginaryPart             // Qa·Ib − Ia·Qb
)

// addPart adds one part of a·conj(b) to the two registers of sum.
func (g *arm) addPart(which part, sum, a, b []neon.V, spare neon.V) {
	first, second, sign := int(which), 1-int(which), "as"[which:which+1]
	switch g.format {
	case cf32:
		for half := range 2 {
			g.Op("fmla v.4s, v.4s, v.4s", sum[half], a[2*half+first], b[2*half])
			g.Op("fml"+sign+" v.4s, v.4s, v.4s", sum[half], a[2*half+second], b[2*half+1])
		}
	case ci16:
		// The real part reaches 2³¹, which only fits int32 when negated.
		g.Zero(spare)
		g.Op("smlsl v.4s, v.4h, v.4h", spare, a[first], b[0])
		g.Op("sml"+"sa"[which:which+1]+"l v.4s, v.4h, v.4h", spare, a[second], b[1])
		g.Op("ssubw v.2d, v.2d, v.2s", sum[0], sum[0], spare)
		g.Op("ssubw2 v.2d, v.2d, v.4s", sum[1], sum[1], spare)
	default:
		for half, operands := range []string{" v.4s, v.4h, v.4h", "2 v.4s, v.8h, v.8h"} {
			g.Op("smlal"+operands, sum[half], a[first], b[0])
			g.Op("sml"+sign+"l"+operands, sum[half], a[second], b[1])
		}
	}
}

func (g *arm) products(s shape) {
	g.beginTiles(s.name)
	sums, a, b, spare := g.Vectors(2*s.quantities), g.Vectors(4), g.Vectors(4), g.Vectors(3)
	g.tileKernel(s.partners, sums, func() {
		g.loadRun(10, a)
		g.addPart(realPart, sums, a, a, spare[0])
		for p := range s.partners {
			g.loadRun(11+p, b)
			g.addPart(realPart, sums[2+4*p:], a, b, spare[1])
			g.addPart(imaginaryPart, sums[4+4*p:], a, b, spare[2])
		}
		if s.hasPartnerPower() {
			g.addPart(realPart, sums[6:], b, b, spare[0])
		}
	}, func() { g.flush(sums, spare, g.format == cf32) })
}

// totals sums I and Q of the first run.
func (g *arm) totals() {
	g.beginTiles("totals")
	sums, a := g.Vectors(4), g.Vectors(4)
	g.tileKernel(0, sums, func() {
		g.loadRun(10, a)
		for part, x := range a[:2] {
			low, high := sums[2*part], sums[2*part+1]
			switch g.format {
			case cf32:
				g.Op("fadd v.4s, v.4s, v.4s", low, low, x)
				g.Op("fadd v.4s, v.4s, v.4s", high, high, a[2+part])
			case ci16:
				g.Op("sxtl v.4s, v.4h", x, x)
				g.Op("saddw v.2d, v.2d, v.2s", low, low, x)
				g.Op("saddw2 v.2d, v.2d, v.4s", high, high, x)
			default:
				g.Op("saddw v.4s, v.4s, v.4h", low, low, x)
				g.Op("saddw2 v.4s, v.4s, v.8h", high, high, x)
			}
		}
	}, func() { g.flush(sums, a, g.format == cf32) })
}
