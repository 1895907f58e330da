package main

import (
	"math"

	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/ucad-dsp/ucad/tools/asmgen/x86"
)

// terms holds a quantity's two sums of products. They are one register where
// there is enough other work to hide the latency.
type terms [2]reg.Register

func (g *intel) newTerms(count int, apart bool) (quantities []terms, registers []reg.Register) {
	for range count {
		first := g.Vector()
		both := terms{first, first}
		registers = append(registers, first)
		if apart {
			both[1] = g.Vector()
			registers = append(registers, both[1])
		}
		quantities = append(quantities, both)
	}
	return quantities, registers
}

// addProduct adds a·conj(b) to re and im.
func (g *intel) addProduct(a, b []reg.Register, re, im terms) {
	g.VFMADD231PS(a[0], b[0], re[0])
	g.VFMADD231PS(a[1], b[0], im[0])
	g.VFMADD231PS(a[1], b[1], re[1])
	g.VFNMADD231PS(a[0], b[1], im[1])
}

func (g *intel) flushTerms(quantities []terms, spare reg.Register) func(int, op.Mem) {
	return func(q int, to op.Mem) {
		sum := quantities[q]
		if sum[0] != sum[1] {
			g.VADDPS(sum[1], sum[0], sum[0])
		}
		g.flushFloats(sum[0], spare, to)
	}
}

func (g *intel) floatProducts(set x86.Set, s shape) {
	g.beginPlanar(s.name, set, tileSignature)
	all, registers := g.newTerms(s.together*s.quantities, s.together*s.quantities < 8)
	a, b, spare := g.Vectors(2), g.Vectors(2), g.Vector()
	addPower := func(v []reg.Register, sum terms) {
		g.VFMADD231PS(v[0], v[0], sum[0])
		g.VFMADD231PS(v[1], v[1], sum[1])
	}
	g.tileKernel(walk{
		shape: s, sums: registers, store: g.flushTerms(all, spare),
		row: func(tile int, runs []op.Mem) {
			sums := all[tile*s.quantities:]
			g.loadPlanar(runs[0], a[0], a[1], spare)
			addPower(a, sums[0])
			for p, run := range runs[1:] {
				g.loadPlanar(run, b[0], b[1], spare)
				g.addProduct(a, b, sums[1+2*p], sums[2+2*p])
			}
			if s.hasPartnerPower() {
				addPower(b, sums[3])
			}
		},
	})
}

// floatTotals sums I and Q of the first run.
func (g *intel) floatTotals(set x86.Set) {
	g.beginPlanar("totals", set, tileSignature)
	sums, registers := g.newTerms(2, false)
	a, spare := g.Vectors(2), g.Vector()
	g.tileKernel(walk{
		shape: totals(), sums: registers, store: g.flushTerms(sums, spare),
		row: func(_ int, runs []op.Mem) {
			g.loadPlanar(runs[0], a[0], a[1], spare)
			g.VADDPS(a[0], registers[0], registers[0])
			g.VADDPS(a[1], registers[1], registers[1])
		},
	})
}

// project sums x·conj(beam) for the first run and one partner.
func (g *intel) project(set x86.Set) {
	g.beginPlanar("project", set, projectSignature)
	sums, registers := g.newTerms(4, true)
	x, y, spare := g.Vectors(2), g.Vectors(2), g.Vector()
	var beam reg.Register
	g.walkTiles(walk{
		shape: pair(), sums: registers, store: g.flushTerms(sums, spare),
		start: func() { beam = g.Integer("beams") },
		row: func(_ int, runs []op.Mem) {
			g.VBROADCASTSS(op.Mem{Base: beam}, y[0])
			g.VBROADCASTSS(op.Mem{Base: beam, Disp: 4}, y[1])
			g.ADDQ(op.U8(8), beam)
			for r, run := range runs {
				g.loadPlanar(run, x[0], x[1], spare)
				g.addProduct(x, y, sums[2*r], sums[2*r+1])
			}
		},
	})
	g.End()
}

// beam sums x·conj(weight) along four rows at a time.
func (g *intel) beam(set x86.Set) {
	g.beginPlanar("beam", set, beamSignature)
	sums, registers := g.newTerms(8, false)
	x, w, spare := g.Vectors(2), g.Vectors(2), g.Vector()
	var shuffled reg.Register
	if g.format == cf32 && g.Wide {
		shuffled = g.Loaded(g.Quads("shuffled", 0, 4, 1, 5, 2, 6, 3, 7))
	}
	beams, rows, rowsLeft := g.Integer("beams"), g.Integer("rows"), g.Integer("count")
	stride, lastOffset := g.Integer("stride"), g.Integer("lastOffset")
	threeStrides, run, lastRun := g.GP64(), g.GP64(), g.GP64()
	g.LEAQ(op.Mem{Base: stride, Index: stride, Scale: 2}, threeStrides)

	g.Label("rows")
	g.Zero(registers...)
	weights := g.Integer("weights")
	g.MOVQ(rows, run)
	g.LEAQ(op.Mem{Base: rows, Index: lastOffset, Scale: 1}, lastRun)

	g.Label("run")
	for part, dst := range w {
		from := op.Mem{Base: weights, Disp: part * g.Bytes}
		switch {
		case g.format != cf32:
			g.VMOVUPS(from, dst)
		case g.Wide:
			g.VPERMPD(from, shuffled, dst)
		default:
			g.VPERMPD(op.U8(0xd8), from, dst)
		}
	}
	for r, from := range []op.Mem{
		{Base: run}, {Base: run, Index: stride, Scale: 1}, {Base: run, Index: stride, Scale: 2}, {Base: run, Index: threeStrides, Scale: 1},
	} {
		g.loadPlanar(from, x[0], x[1], spare)
		g.addProduct(x, w, sums[2*r], sums[2*r+1])
	}
	g.CMPQ(run, lastRun)
	g.JEQ(op.LabelRef("reduce"))
	g.Comment("The last run ends with the row, and may overlap the one before.")
	g.ADDQ(op.U32(2*g.Bytes), weights)
	g.ADDQ(op.U32(g.lanes()*g.format.sampleBytes()), run)
	g.CMPQ(run, lastRun)
	g.CMOVQHI(lastRun, run)
	g.JMP(op.LabelRef("run"))

	g.Label("reduce")
	g.VMOVUPS(g.sumLanes(registers, spare), op.Mem{Base: beams})
	g.ADDQ(op.U8(32), beams)
	g.LEAQ(op.Mem{Base: rows, Index: stride, Scale: 4}, rows)
	g.SUBQ(op.U8(4), rowsLeft)
	g.JGT(op.LabelRef("rows"))
	g.End()
}

// sumLanes returns a 256-bit vector of the sums across each of eight vectors.
func (g *intel) sumLanes(vectors []reg.Register, spare reg.Register) reg.Register {
	var v []reg.Register
	for _, vector := range vectors {
		if g.Wide {
			g.UpperHalf(vector, spare)
			g.VADDPS(x86.Y(spare), x86.Y(vector), x86.Y(vector))
		}
		v = append(v, x86.Y(vector))
	}
	for _, step := range []int{1, 2} {
		for i := 0; i < len(v); i += 2 * step {
			g.VHADDPS(v[i+step], v[i], v[i])
		}
	}
	g.VPERM2F128(op.U8(0x21), v[4], v[0], v[1])
	g.VBLENDPS(op.U8(0xf0), v[4], v[0], v[0])
	g.VADDPS(v[1], v[0], v[0])
	return v[0]
}

// centre decodes four samples at a time and subtracts a repeating reference.
// It is bound by its stores, so AVX-512 would add nothing.
func (g *intel) centre() {
	g.Begin("centre"+string(g.format), x86.AVX2, centreSignature)
	dst, left, src := g.Base("dst"), g.Length("dst"), g.Integer("src")
	reference, period, phase := g.Base("reference"), g.Length("reference"), g.GP64()
	x, from := g.Vector(), op.Mem{Base: src}
	floats := func(name string, value float32) op.Mem { return g.Words(name, math.Float32bits(value)) }

	g.Label("period")
	g.XORQ(phase, phase)
	g.Label("samples")
	switch g.format {
	case cu8:
		g.VPMOVZXBD(from, x)
		g.VCVTDQ2PS(x, x)
		g.VSUBPS(floats("cu8Centre", 127.5), x, x)
		g.VMULPS(floats("byteUnit", 1.0/128), x, x)
	case ci8:
		g.VPMOVSXBD(from, x)
		g.VCVTDQ2PS(x, x)
		g.VMULPS(floats("byteUnit", 1.0/128), x, x)
	case ci16:
		g.VPMOVSXWD(from, x)
		g.VCVTDQ2PS(x, x)
		g.VMULPS(floats("wordUnit", 1.0/32768), x, x)
	case cf32:
		g.VMOVUPS(from, x)
	}
	g.VSUBPS(op.Mem{Base: reference, Index: phase, Scale: 8}, x, x)
	g.VMOVUPS(x, op.Mem{Base: dst})
	g.ADDQ(op.U8(4*g.format.sampleBytes()), src)
	g.ADDQ(op.U8(32), dst)
	g.SUBQ(op.U8(4), left)
	g.JLE(op.LabelRef("done"))
	g.ADDQ(op.U8(4), phase)
	g.CMPQ(phase, period)
	g.JLT(op.LabelRef("samples"))
	g.JMP(op.LabelRef("period"))
	g.Label("done")
	g.End()
}
