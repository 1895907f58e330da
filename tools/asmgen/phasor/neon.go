package main

import (
	"fmt"
	"math"

	"github.com/ucad-dsp/ucad/tools/asmgen/neon"
)

type arm struct{ *neon.File }

func writeNEON(stem string) error {
	g := arm{neon.NewFile(generator)}
	g.turn()
	g.score()
	return g.SaveDeclared(stem, "phasor")
}

func (g arm) constant(value float64) neon.V {
	v := g.Vectors(1)[0]
	g.Go("MOVD $%#x, R10 // %g", math.Float64bits(value), value)
	g.Go("VDUP R10, %s.D2", v)
	return v
}

// doubles writes an instruction on float64 lanes.
func (g arm) doubles(mnemonic string, dst, a, b neon.V) {
	g.Op(mnemonic+" v.2d, v.2d, v.2d", dst, a, b)
}

// turn makes two passes, as the series take up most registers. The first leaves
// cosines and sines in the turned columns. R0 to R5 are the columns.
func (g arm) turn() {
	g.Declare("turnNEON", turnSignature, 40)
	forEachVector := func(label string, body func()) {
		g.Go("MOVD columns+8(FP), R6")
		for c := range columnCount {
			g.Go("MOVD %d(R6), R%d", 8*c, c)
		}
		g.Go("MOVD count+16(FP), R6")
		g.Label(label)
		body()
		g.Go("SUBS $2, R6")
		g.Go("BGT %s", label)
	}
	direction, scratch := g.Vectors(2), g.Vectors(6)
	for i, name := range []string{"u+24", "v+32"} {
		g.Go("MOVD %s(FP), R10", name)
		g.Go("VDUP R10, %s.D2", direction[i])
	}
	reduction := []neon.V{g.constant(1 / math.Pi), g.constant(rounder), g.constant(piHigh), g.constant(piLow)}
	var series []neon.V
	for n := range degree + 1 {
		series = append(series, g.constant(taylor(n)))
	}
	forEachVector("sincos", func() { g.sincos(direction, reduction, series, scratch) })
	sums := series[:6]
	g.Zero(sums...)
	forEachVector("moments", func() { g.moments(sums, scratch) })
	g.Go("MOVD sums+0(FP), R0")
	for i := 0; i < len(sums); i += 2 {
		g.doubles("faddp", sums[i], sums[i], sums[i+1])
		g.Go("FMOVQ %s, %d(R0)", sums[i].F(), 8*i)
	}
	g.Go("RET")
}

func (g arm) load(column int, dst neon.V)  { g.Go("FMOVQ.P 16(R%d), %s", column, dst.F()) }
func (g arm) store(src neon.V, column int) { g.Go("FMOVQ.P %s, 16(R%d)", src.F(), column) }

func (g arm) sincos(direction, reduction, series, scratch []neon.V) {
	r, sign, halfTurns, square, cos, sin := scratch[0], scratch[1], scratch[2], scratch[3], scratch[4], scratch[5]
	g.load(columnX, cos)
	g.load(columnY, sin)
	g.doubles("fmul", r, cos, direction[0])
	g.doubles("fmla", r, sin, direction[1])
	g.doubles("fmul", sign, r, reduction[0])
	g.doubles("fadd", sign, sign, reduction[1])
	g.doubles("fsub", halfTurns, sign, reduction[1])
	g.Op("shl v.2d, v.2d, #63", sign, sign)
	g.doubles("fmls", r, halfTurns, reduction[2])
	g.doubles("fmls", r, halfTurns, reduction[3])
	g.doubles("fmul", square, r, r)
	for n := degree - 2; n >= 0; n-- {
		sum := []neon.V{cos, sin}[n%2]
		higher := sum
		if n >= degree-3 {
			higher = series[n+2]
		}
		g.doubles("fmul", sum, higher, square)
		g.doubles("fadd", sum, sum, series[n])
	}
	g.doubles("fmul", sin, sin, r)
	for i, v := range []neon.V{cos, sin} {
		g.Op("eor v.16b, v.16b, v.16b", v, v, sign)
		g.store(v, columnTurnedRe+i)
	}
}

func (g arm) moments(sums, scratch []neon.V) {
	cos, sin, re, im, a, b := scratch[0], scratch[1], scratch[2], scratch[3], scratch[4], scratch[5]
	g.Go("FMOVQ (R%d), %s", columnTurnedRe, cos.F())
	g.Go("FMOVQ (R%d), %s", columnTurnedIm, sin.F())
	g.load(columnRe, a)
	g.load(columnIm, b)
	g.doubles("fmul", re, a, cos)
	g.doubles("fmla", re, b, sin)
	g.doubles("fmul", im, b, cos)
	g.doubles("fmls", im, a, sin)
	g.store(re, columnTurnedRe)
	g.store(im, columnTurnedIm)
	x, y, xRe, yRe := a, b, cos, sin
	g.load(columnX, x)
	g.load(columnY, y)
	g.doubles("fadd", sums[0], sums[0], re)
	g.doubles("fmla", sums[1], x, im)
	g.doubles("fmla", sums[2], y, im)
	g.doubles("fmul", xRe, x, re)
	g.doubles("fmul", yRe, y, re)
	g.doubles("fmla", sums[3], x, xRe)
	g.doubles("fmla", sums[4], y, xRe)
	g.doubles("fmla", sums[5], y, yRe)
}

// score keeps a block of 32 points, or at the end 8, in registers while it goes
// through the phasors. R0 is the scores, R1 the points left, R2 the table, R3
// the bytes in one of its rows, R4 the row, R5 and R6 re and im, R7 the phasors left.
func (g arm) score() {
	g.Declare("scoreNEON", scoreSignature, 64)
	g.Go("MOVD scores_base+0(FP), R0")
	g.Go("MOVD scores_len+8(FP), R1")
	g.Go("MOVD table+24(FP), R2")
	g.Go("LSL $2, R1, R3")
	sums, entries, factor := g.Vectors(8), g.Vectors(8), g.Vectors(1)[0]
	for _, block := range []int{32, 8} {
		vectors := block / 4
		g.Label(fmt.Sprint("blockOf", block))
		g.Go("CMP $%d, R1", block)
		g.Go("BLT fewerThan%d", block)
		g.Zero(sums[:vectors]...)
		g.Go("MOVD R2, R4")
		g.Go("MOVD re_base+32(FP), R5")
		g.Go("MOVD im+56(FP), R6")
		g.Go("MOVD re_len+40(FP), R7")
		g.Label(fmt.Sprint("phasorOf", block))
		for part := range 2 {
			g.Go("FMOVD.P 8(R%d), %s", 5+part, factor.F())
			g.Go("FCVTDS %s, %[1]s", factor.F())
			for v := range vectors {
				g.Go("FMOVQ %d(R4), %s", 16*v, entries[v].F())
				g.Op("fmla v.4s, v.4s, v.s[0]", sums[v], entries[v], factor)
			}
			g.Go("ADD R3, R4")
		}
		g.Go("SUBS $1, R7")
		g.Go("BNE phasorOf%d", block)
		for _, sum := range sums[:vectors] {
			g.store(sum, 0)
		}
		g.Go("ADD $%d, R2", 4*block)
		g.Go("SUB $%d, R1", block)
		g.Go("B blockOf%d", block)
		g.Label(fmt.Sprint("fewerThan", block))
	}
	g.Go("RET")
}
