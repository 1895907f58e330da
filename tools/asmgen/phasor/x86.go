package main

import (
	"fmt"
	"math"

	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/ucad-dsp/ucad/tools/asmgen/x86"
)

type intel struct{ *x86.File }

func writeX86(stem string) error {
	g := intel{x86.NewFile(generator)}
	for _, set := range []x86.Set{x86.AVX2, x86.AVX512} {
		g.turn(set)
		g.score(set)
		g.inverseRoots(set)
	}
	return g.Save(stem, "phasor")
}

// turn makes two passes. The first leaves cosines and sines in the turned
// columns; being short, several of its long chains run at once.
func (g intel) turn(set x86.Set) {
	g.Begin("turn", set, "func"+turnSignature)
	list, count, k := g.Integer("columns"), g.Integer("count"), g.GP64()
	var columns []op.Mem
	for c := range columnCount {
		base := g.GP64()
		g.MOVQ(op.Mem{Base: list, Disp: 8 * c}, base)
		columns = append(columns, op.Mem{Base: base, Index: k, Scale: 8})
	}
	forEachVector := func(label string, body func()) {
		g.XORQ(k, k)
		g.Label(label)
		body()
		g.ADDQ(op.U8(g.Bytes/8), k)
		g.CMPQ(k, count)
		g.JLT(op.LabelRef(label))
	}
	direction, scratch := g.Vectors(2), g.Vectors(6)
	for i, name := range []string{"u", "v"} {
		argument, err := g.Param(name).Resolve()
		if err != nil {
			panic(err)
		}
		g.VBROADCASTSD(argument.Addr, direction[i])
	}
	forEachVector("sincos", func() { g.sincos(columns, direction, scratch) })
	sums := g.Vectors(6)
	g.Zero(sums...)
	forEachVector("moments", func() { g.moments(columns, sums, scratch) })

	dst, spare := g.Integer("sums"), scratch[0]
	for i := 0; i < len(sums); i += 2 {
		first, second := sums[i], sums[i+1]
		g.VUNPCKHPD(second, first, spare)
		g.VUNPCKLPD(second, first, first)
		g.VADDPD(spare, first, first)
		if g.Wide {
			g.UpperHalf(first, spare)
			g.VADDPD(x86.Y(spare), x86.Y(first), x86.Y(first))
		}
		g.VEXTRACTF128(op.U8(1), x86.Y(first), x86.X(spare))
		g.VADDPD(x86.X(spare), x86.X(first), x86.X(first))
		g.VMOVUPD(x86.X(first), op.Mem{Base: dst, Disp: 8 * i})
	}
	g.End()
}

func (g intel) sincos(columns []op.Mem, direction, scratch []reg.Register) {
	r, sign, halfTurns, square, cos, sin := scratch[0], scratch[1], scratch[2], scratch[3], scratch[4], scratch[5]
	coefficient := func(n int) op.Mem { return g.Doubles(fmt.Sprint("taylor", n), taylor(n)) }
	g.VMULPD(columns[columnX], direction[0], r)
	g.VFMADD231PD(columns[columnY], direction[1], r)
	g.VMOVUPD(g.Doubles("rounder", rounder), sign)
	g.VFMADD231PD(g.Doubles("perPi", 1/math.Pi), r, sign)
	g.VSUBPD(g.Doubles("rounder", rounder), sign, halfTurns)
	g.VPSLLQ(op.U8(63), sign, sign)
	g.VFNMADD231PD(g.Doubles("piHigh", piHigh), halfTurns, r)
	g.VFNMADD231PD(g.Doubles("piLow", piLow), halfTurns, r)
	g.VMULPD(r, r, square)
	g.VMOVUPD(coefficient(degree), cos)
	g.VMOVUPD(coefficient(degree-1), sin)
	for n := degree - 2; n >= 0; n-- {
		g.VFMADD213PD(coefficient(n), square, []reg.Register{cos, sin}[n%2])
	}
	g.VMULPD(r, sin, sin)
	g.VXORPD(sign, cos, cos)
	g.VXORPD(sign, sin, sin)
	g.VMOVUPD(cos, columns[columnTurnedRe])
	g.VMOVUPD(sin, columns[columnTurnedIm])
}

func (g intel) moments(columns []op.Mem, sums, scratch []reg.Register) {
	cos, sin, re, im, x, y := scratch[0], scratch[1], scratch[2], scratch[3], scratch[4], scratch[5]
	g.VMOVUPD(columns[columnTurnedRe], cos)
	g.VMOVUPD(columns[columnTurnedIm], sin)
	g.VMULPD(columns[columnRe], cos, re)
	g.VFMADD231PD(columns[columnIm], sin, re)
	g.VMULPD(columns[columnIm], cos, im)
	g.VFNMADD231PD(columns[columnRe], sin, im)
	g.VMOVUPD(re, columns[columnTurnedRe])
	g.VMOVUPD(im, columns[columnTurnedIm])
	g.VMOVUPD(columns[columnX], x)
	g.VMOVUPD(columns[columnY], y)
	g.VADDPD(re, sums[0], sums[0])
	g.VFMADD231PD(x, im, sums[1])
	g.VFMADD231PD(y, im, sums[2])
	xRe, yRe := cos, sin
	g.VMULPD(x, re, xRe)
	g.VMULPD(y, re, yRe)
	g.VFMADD231PD(x, xRe, sums[3])
	g.VFMADD231PD(y, xRe, sums[4])
	g.VFMADD231PD(y, yRe, sums[5])
}

// score keeps a block of points in registers while it goes through the
// phasors: blocks of 64 points, then what is left in blocks of 32, 16 and 8.
func (g intel) score(set x86.Set) {
	g.Begin("score", set, "func"+scoreSignature)
	scores, pointsLeft, table := g.Base("scores"), g.Length("scores"), g.Integer("table")
	count, points, row, k := g.Length("re"), g.Length("scores"), g.GP64(), g.GP64()
	phasors := []reg.Register{g.Base("re"), g.Integer("im")}
	sums, factor := g.Vectors(8), g.Vector()
	for block := 64; block >= 8; block /= 2 {
		start, next, inner := fmt.Sprint("blockOf", block), fmt.Sprint("fewerThan", block), fmt.Sprint("phasorOf", block)
		bytes := min(g.Bytes, 4*block)
		sized := func(v reg.Register) reg.Register {
			if bytes == 32 {
				return x86.Y(v)
			}
			return v
		}
		vectors := 4 * block / bytes
		// Cosines and sines have sums of their own while registers last.
		sineSums := vectors % len(sums)
		g.Label(start)
		g.CMPQ(pointsLeft, op.U8(block))
		g.JLT(op.LabelRef(next))
		g.Zero(sums[:sineSums+vectors]...)
		g.MOVQ(table, row)
		g.XORQ(k, k)
		g.Label(inner)
		for part, values := range phasors {
			g.VMOVDDUP(op.Mem{Base: values, Index: k, Scale: 8}, x86.X(factor))
			g.VCVTSD2SS(x86.X(factor), x86.X(factor), x86.X(factor))
			g.VBROADCASTSS(x86.X(factor), sized(factor))
			for v := range vectors {
				g.VFMADD231PS(op.Mem{Base: row, Disp: v * bytes}, sized(factor), sized(sums[part*sineSums+v]))
			}
			g.LEAQ(op.Mem{Base: row, Index: points, Scale: 4}, row)
		}
		g.INCQ(k)
		g.CMPQ(k, count)
		g.JLT(op.LabelRef(inner))
		for v := range vectors {
			if sineSums > 0 {
				g.VADDPS(sums[sineSums+v], sums[v], sums[v])
			}
			g.VMOVUPS(sized(sums[v]), op.Mem{Base: scores, Disp: v * bytes})
		}
		g.ADDQ(op.U32(4*block), scores)
		g.ADDQ(op.U32(4*block), table)
		g.SUBQ(op.U8(block), pointsLeft)
		g.JMP(op.LabelRef(start))
		g.Label(next)
	}
	g.End()
}

// inverseRoots takes a whole number of vectors, and adds their lanes to sums.
func (g intel) inverseRoots(set x86.Set) {
	g.Begin("inverseRoots", set, "func(sums *[8]float64, dst *float64, powers *float64, count int)")
	dst, powers, count, k := g.Integer("dst"), g.Integer("powers"), g.Integer("count"), g.GP64()
	one, zero, sum, power, root := g.Loaded(g.Doubles("one", 1)), g.Vector(), g.Vector(), g.Vector(), g.Vector()
	g.Zero(zero, sum)
	g.XORQ(k, k)
	g.Label("roots")
	g.VMOVUPD(op.Mem{Base: powers, Index: k, Scale: 8}, power)
	g.VADDPD(power, sum, sum)
	g.VSQRTPD(power, root)
	const greater = 0x1e
	if g.Wide {
		g.VCMPPD(op.U8(greater), zero, power, reg.K1)
		g.VDIVPD_Z(root, one, reg.K1, root)
	} else {
		g.VCMPPD(op.U8(greater), zero, power, power)
		g.VDIVPD(root, one, root)
		g.VANDPD(power, root, root)
	}
	g.VMOVUPD(root, op.Mem{Base: dst, Index: k, Scale: 8})
	g.ADDQ(op.U8(g.Bytes/8), k)
	g.CMPQ(k, count)
	g.JLT(op.LabelRef("roots"))
	g.VMOVUPD(sum, op.Mem{Base: g.Integer("sums")})
	g.End()
}
