package main

import (
	op "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/ucad-dsp/ucad/tools/asmgen/x86"
)

// intel writes the x86 kernels. A vector holds one sample in each 32-bit lane:
// two int16 for the integer kernels, and I or Q for the float kernels.
type intel struct {
	*x86.File
	format format
	// cu8Offset and upperWords are held only by the formats that need them.
	cu8Offset, upperWords reg.Register
}

func writeX86(stem string) error {
	g := &intel{File: x86.NewFile(generator)}
	for _, g.format = range formats() {
		for _, set := range []x86.Set{x86.AVX2, x86.AVX512} {
			switch g.format {
			case cf32:
				g.floatProducts(set, pair())
				g.floatProducts(set, fan())
				g.totals(set)
			case ci16:
				g.integerProducts(set, pair())
				g.loudPair(set)
			default:
				g.integerProducts(set, pair())
				g.integerProducts(set, fan())
			}
			g.beam(set)
			g.project(set)
		}
		g.centre()
	}
	return g.Save(stem, "kernel")
}

func (g *intel) begin(name string, set x86.Set, signature string) {
	g.Begin(name+string(g.format), set, signature)
	if g.format == cu8 {
		g.cu8Offset = g.Loaded(g.Words("cu8Offset", 0x00ff00ff))
	}
}

// beginPlanar is begin for a kernel that calls loadPlanar.
func (g *intel) beginPlanar(name string, set x86.Set, signature string) {
	g.begin(name, set, signature)
	if g.format != cf32 {
		g.upperWords = g.Loaded(g.Words("upperWords", 0xffff0000))
	}
}

func (g *intel) lanes() int { return g.Bytes / 4 }

// loadWords reads integer samples as pairs of int16. A cu8 byte b becomes 2b − 255.
func (g *intel) loadWords(from op.Mem, dst reg.Register) {
	switch g.format {
	case cu8:
		g.VPMOVZXBW(from, dst)
		g.VPADDW(dst, dst, dst)
		g.VPSUBW(g.cu8Offset, dst, dst)
	case ci8:
		g.VPMOVSXBW(from, dst)
	default:
		g.VMOVUPS(from, dst)
	}
}

// loadPlanar reads samples as a vector of I and a vector of Q, in float32.
// Integers come out 65536 times as large as from loadWords. cf32 comes out
// with its lanes shuffled, which inOrder undoes.
func (g *intel) loadPlanar(from op.Mem, i, q, spare reg.Register) {
	if g.format == cf32 {
		g.VMOVUPS(from, q)
		g.VMOVUPS(from.Offset(g.Bytes), spare)
		g.VSHUFPS(op.U8(0x88), spare, q, i)
		g.VSHUFPS(op.U8(0xdd), spare, q, q)
		return
	}
	g.loadWords(from, q)
	g.VPSLLD(op.U8(16), q, i)
	g.VANDPS(g.upperWords, q, q)
	g.VCVTDQ2PS(i, i)
	g.VCVTDQ2PS(q, q)
}

// inOrder puts the lanes of a sum over loadPlanar's vectors in sample order.
func (g *intel) inOrder(sum, spare reg.Register) {
	switch {
	case g.format != cf32:
	case g.Wide:
		g.VMOVUPS(g.Quads("inOrder", 0, 2, 4, 6, 1, 3, 5, 7), spare)
		g.VPERMPD(sum, spare, sum)
	default:
		g.VPERMPD(op.U8(0xd8), sum, sum)
	}
}

// flush widens the lanes of sum to float64 and adds them to memory.
func (g *intel) flush(widen func(...op.Op), sum, spare reg.Register, to op.Mem) {
	g.UpperHalf(sum, spare)
	for i, half := range []reg.Register{sum, spare} {
		widen(g.Half(half), half)
		g.VADDPD(to.Offset(i*g.Bytes), half, half)
		g.VMOVUPD(half, to.Offset(i*g.Bytes))
	}
}

func (g *intel) flushFloats(sum, spare reg.Register, to op.Mem) {
	g.inOrder(sum, spare)
	g.flush(g.VCVTPS2PD, sum, spare, to)
}

// walk is the frame of every tile kernel: for each tile, for each row.
type walk struct {
	partners int
	// sums are cleared before each tile.
	sums []reg.Register
	// start, if any, runs before each tile.
	start func()
	// row gets the address of the first run, then those of its partners.
	row func(runs []op.Mem)
	// finish gets the address of each of the tile's quantities. It may jump to "done".
	finish     func(quantity func(int) op.Mem)
	prefetches bool
}

// walkTiles returns the register that counts the tiles left undone.
func (g *intel) walkTiles(w walk) reg.Register {
	tile, tilesLeft, stride := g.Integer("tiles"), g.Integer("tileCount"), g.Integer("stride")
	var ahead, aheadStep reg.Register
	if w.prefetches {
		g.Comment("Tiles go down columns, so fetch the next rows in address order meanwhile.")
		ahead, aheadStep = g.Integer("count"), g.Integer("prefetch")
		g.IMULQ(stride, ahead)
		g.ADDQ(g.Integer("rows"), ahead)
	}

	g.Label("tile")
	g.Zero(w.sums...)
	row, rowsLeft := g.Integer("rows"), g.Integer("count")
	field := func(offset int) reg.Register {
		value := g.GP64()
		g.MOVLQSX(op.Mem{Base: tile, Disp: offset}, value)
		return value
	}
	g.ADDQ(field(tileFirst), row)
	runs := []op.Mem{{Base: row}}
	for p := range w.partners {
		runs = append(runs, op.Mem{Base: row, Index: field(tilePartners + 4*p), Scale: 1})
	}
	if w.start != nil {
		w.start()
	}

	g.Label("row")
	w.row(runs)
	if w.prefetches {
		for offset := 0; offset < 2*g.lanes()*g.format.sampleBytes(); offset += 64 {
			g.PREFETCHT0(op.Mem{Base: ahead, Disp: offset})
		}
		g.ADDQ(aheadStep, ahead)
	}
	g.ADDQ(stride, row)
	g.DECQ(rowsLeft)
	g.JNZ(op.LabelRef("row"))

	sums := g.Integer("sums")
	g.ADDQ(field(tileSums), sums)
	w.finish(func(q int) op.Mem { return op.Mem{Base: sums, Disp: q * 8 * g.lanes()} })
	g.ADDQ(op.U8(tileBytes), tile)
	g.DECQ(tilesLeft)
	g.JNZ(op.LabelRef("tile"))
	g.Label("done")
	return tilesLeft
}

// tileKernel walks the tiles and returns how many are left undone.
func (g *intel) tileKernel(w walk) {
	w.prefetches = true
	g.Store(g.walkTiles(w), g.ReturnIndex(0))
	g.End()
}
