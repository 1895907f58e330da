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

// integerProducts sums in int32, which 8-bit samples cannot overflow. For ci16 see carrying.
func (g *intel) integerProducts(set x86.Set, s shape) {
	g.begin(s.name, set, tileSignature)
	w := g.newWords()
	all, a, turned, b := g.Vectors(s.together*s.quantities), g.Vector(), g.Vector(), g.Vector()
	tiles := walk{shape: s, sums: all, store: func(q int, to op.Mem) { g.flush(g.VCVTDQ2PD, all[q], a, to) }}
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
	}
	if g.format == ci16 {
		tiles = g.carrying(tiles, a, b)
	}
	g.tileKernel(tiles)
}

// carrying makes a walk over pairs fit for ci16. After each span of rows, the
// upper 16 bits of every sum move to its carry. If both powers stayed within
// int32 meanwhile then so did the products, by Cauchy-Schwarz; otherwise the
// kernel gives up before it stores the group. The row leaves its first run in a.
func (g *intel) carrying(plain walk, a, spare reg.Register) walk {
	const carryWeight = 1 << 16
	sums, lowest, loudest := plain.sums, g.Vector(), g.Vector()
	var carries reg.Register
	carry := func(q int) op.Mem { return op.Mem{Base: carries, Disp: q * g.Bytes} }
	notePowers := func(tile int) {
		g.VPMAXUD(sums[4*tile], sums[4*tile+3], spare)
		g.VPMAXUD(spare, loudest, loudest)
	}
	w := plain
	w.sums = append([]reg.Register{lowest, loudest}, sums...)
	w.start = func() {
		carries = g.Integer("carries")
		for q, zero := range sums {
			g.VMOVUPS(zero, carry(q))
		}
	}
	w.row = func(tile int, runs []op.Mem) {
		plain.row(tile, runs)
		g.VPMINSW(a, lowest, lowest)
		if !g.Wide {
			// These sums wrap. One row adds at most 2³¹, so a power cannot skip its top bit.
			notePowers(tile)
		}
	}
	w.endSpan = func() {
		for tile := 0; g.Wide && tile < w.together; tile++ {
			notePowers(tile)
		}
		carries = g.Integer("carries")
		g.VMOVUPS(g.Words("lowerWords", carryWeight-1), spare)
		for q, sum := range sums {
			g.VPSRAD(op.U8(16), sum, a)
			g.VANDPS(spare, sum, sum)
			g.VPADDD(carry(q), a, a)
			g.VMOVUPS(a, carry(q))
		}
	}
	w.check = func() {
		g.Comment("A product starts a span with up to 16 bits left over, so a power needs that much to spare.")
		g.VPADDD(g.Words("carryRoom", carryWeight), loudest, spare)
		g.VORPS(spare, loudest, loudest)
		g.Comment("An I of -32768 could not be negated, and is its own absolute value.")
		g.VPABSW(lowest, lowest)
		g.VPSLLD(op.U8(16), lowest, lowest)
		g.VORPS(lowest, loudest, loudest)
		g.jumpIfAnySign(loudest, "done")
	}
	w.store = func(q int, to op.Mem) {
		g.VMOVUPS(carry(q), spare)
		g.flushSplit(spare, sums[q], g.Doubles("carryWeight", carryWeight), []reg.Register{a, lowest}, to)
	}
	return w
}

func (g *intel) jumpIfAnySign(v reg.Register, label string) {
	if g.Wide {
		signs := g.K()
		g.VPMOVD2M(v, signs)
		g.KORTESTW(signs, signs)
	} else {
		g.VTESTPS(v, v)
	}
	g.JNZ(op.LabelRef(label))
}

// flushSplit adds high·weight + low to float64 sums in memory.
func (g *intel) flushSplit(high, low reg.Register, weight op.Mem, spare []reg.Register, to op.Mem) {
	g.UpperHalf(high, spare[0])
	g.UpperHalf(low, spare[1])
	for i, half := range [][]reg.Register{{high, low}, spare} {
		g.VCVTDQ2PD(g.Half(half[0]), half[0])
		g.VCVTDQ2PD(g.Half(half[1]), half[1])
		g.VFMADD231PD(weight, half[0], half[1])
		g.VADDPD(to.Offset(i*g.Bytes), half[1], half[1])
		g.VMOVUPD(half[1], to.Offset(i*g.Bytes))
	}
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
			g.flushSplit(sums[2*q], sums[2*q+1], g.Doubles("highByteWeight", 256), parts, to)
		},
	})
}
