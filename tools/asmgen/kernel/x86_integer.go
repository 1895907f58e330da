package main

import (
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/ucad-dsp/ucad/tools/asmgen/x86"
)

// words is the arithmetic on lanes that hold two int16.
type words struct {
	*intel
	// product is scratch. AVX2 negates by signs; AVX-512 keeps zeros there, and the mask upper.
	product, swapOrder, signs, upper reg.Register
}

func (g *intel) newWords() words {
	w := words{intel: g, product: g.Vector()}
	w.swapOrder = g.Loaded(g.Bytewise("swapWords", 2, 3, 0, 1, 6, 7, 4, 5, 10, 11, 8, 9, 14, 15, 12, 13))
	if g.Wide {
		w.signs, w.upper = g.Vector(), g.K()
		g.Zero(w.signs)
		bits := g.GP32()
		g.MOVL(op.U32(0xaaaaaaaa), bits)
		g.KMOVD(bits, w.upper)
		return w
	}
	w.signs = g.Loaded(g.Words("negateUpper", 0xffff0001))
	return w
}

// dot adds Ia·Ib + Qa·Qb to each lane of sum.
func (w words) dot(a, b, sum reg.Register) {
	if w.Wide {
		// Saturating, so that a power which overflows stays at its limit.
		w.VPDPWSSDS(a, b, sum)
		return
	}
	w.VPMADDWD(a, b, w.product)
	w.VPADDD(w.product, sum, sum)
}

// swap turns (I, Q) into (Q, I). A rotation would compete with the multipliers.
func (w words) swap(src, dst reg.Register) { w.VPSHUFB(w.swapOrder, src, dst) }

// conjugate turns (I, Q) into (I, −Q). It is wrong for Q = −32768.
func (w words) conjugate(v reg.Register) {
	if w.Wide {
		w.VPSUBW(v, w.signs, w.upper, v)
	} else {
		w.VPSIGNW(w.signs, v, v)
	}
}

// integerProducts sums in int32, which 8-bit samples cannot overflow. For ci16
// it stops at the first group that is too loud, before storing anything of it.
func (g *intel) integerProducts(set x86.Set, s shape) {
	g.begin(s.name, set, tileSignature)
	w := g.newWords()
	all, a, turned, b := g.Vectors(s.together*s.quantities), g.Vector(), g.Vector(), g.Vector()
	tiles := walk{shape: s, sums: all, store: func(q int, to op.Mem) { g.flush(g.VCVTDQ2PD, all[q], a, to) }}
	var lowest, powerBits reg.Register
	if g.format == ci16 {
		lowest, powerBits = g.Vector(), g.Vector()
		tiles.sums = append([]reg.Register{lowest, powerBits}, all...)
		tiles.check = func() { g.stopIfLoud(lowest, powerBits, all) }
	}
	tiles.row = func(tile int, runs []op.Mem) {
		sums := all[tile*s.quantities:]
		g.loadWords(runs[0], a)
		w.swap(a, turned)
		w.conjugate(turned)
		w.dot(a, a, sums[0])
		for p, run := range runs[1:] {
			g.loadWords(run, b)
			w.dot(a, b, sums[1+2*p])
			w.dot(turned, b, sums[2+2*p])
		}
		if s.hasPartnerPower() {
			w.dot(b, b, sums[3])
		}
		if g.format == ci16 {
			g.VPMINSW(a, lowest, lowest)
		}
		if g.format == ci16 && !g.Wide {
			// One row adds at most 2³¹, so a power cannot skip its top bit.
			g.VPOR(sums[0], sums[3], w.product)
			g.VPOR(w.product, powerBits, powerBits)
		}
	}
	g.tileKernel(tiles)
}

func (g *intel) stopIfLoud(lowest, powerBits reg.Register, sums []reg.Register) {
	g.Comment("If both powers fit in int32 then so do the products, by Cauchy-Schwarz.")
	g.Comment("An I of -32768, which cannot be negated, also stops the tile.")
	g.VPABSW(lowest, lowest)
	g.VPSLLD(op.U8(16), lowest, lowest)
	if g.Wide {
		for q := 0; q < len(sums); q += 4 {
			g.VPMAXSD(sums[q], powerBits, powerBits)
			g.VPMAXSD(sums[q+3], powerBits, powerBits)
		}
		g.VPADDD(g.Words("one", 1), powerBits, powerBits)
	}
	g.VORPS(lowest, powerBits, powerBits)
	if g.Wide {
		loud := g.K()
		g.VPMOVD2M(powerBits, loud)
		g.KORTESTW(loud, loud)
	} else {
		g.VTESTPS(powerBits, powerBits)
	}
	g.JNZ(op.LabelRef("done"))
}

// integerTotals sums I and Q of the first run.
func (g *intel) integerTotals(set x86.Set) {
	g.begin("totals", set, tileSignature)
	sums, a, part := g.Vectors(2), g.Vector(), g.Vector()
	onlyI := g.Loaded(g.Words("one", 1))
	g.tileKernel(walk{
		shape: totals(), sums: sums,
		row: func(_ int, runs []op.Mem) {
			g.loadWords(runs[0], a)
			g.VPMADDWD(onlyI, a, part)
			g.VPADDD(part, sums[0], sums[0])
			g.VPSRAD(op.U8(16), a, a)
			g.VPADDD(a, sums[1], sums[1])
		},
		store: func(q int, to op.Mem) { g.flush(g.VCVTDQ2PD, sums[q], a, to) },
	})
}

// loudPair is exact for any ci16 over up to 128 rows. It splits one factor of
// each product into a signed high byte and an unsigned low byte.
func (g *intel) loudPair(set x86.Set) {
	g.begin("loudPair", set, tileSignature)
	w := g.newWords()
	lowBytes := g.Loaded(g.Words("lowBytes", 0x00ff00ff))
	sums, a, b, parts := g.Vectors(8), g.Vector(), g.Vector(), g.Vectors(2)
	split := func(v reg.Register) {
		g.VPSRAW(op.U8(8), v, parts[0])
		g.VANDPS(lowBytes, v, parts[1])
	}
	dotParts := func(v reg.Register, q int) {
		w.dot(parts[0], v, sums[2*q])
		w.dot(parts[1], v, sums[2*q+1])
	}
	g.tileKernel(walk{
		shape: pair(), sums: sums,
		row: func(_ int, runs []op.Mem) {
			g.loadWords(runs[0], a)
			g.loadWords(runs[1], b)
			split(a)
			dotParts(a, 0)
			split(b)
			dotParts(b, 3)
			dotParts(a, 1)
			w.swap(a, a)
			w.conjugate(parts[0])
			w.conjugate(parts[1])
			dotParts(a, 2)
		},
		store: func(q int, to op.Mem) {
			high, low := sums[2*q], sums[2*q+1]
			g.UpperHalf(high, a)
			g.UpperHalf(low, b)
			for i, half := range [][2]reg.Register{{high, low}, {a, b}} {
				g.VCVTDQ2PD(g.Half(half[0]), half[0])
				g.VCVTDQ2PD(g.Half(half[1]), half[1])
				g.VFMADD231PD(g.Doubles("highByteWeight", 256), half[0], half[1])
				g.VADDPD(to.Offset(i*g.Bytes), half[1], half[1])
				g.VMOVUPD(half[1], to.Offset(i*g.Bytes))
			}
		},
	})
}
