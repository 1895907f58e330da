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
			products, totals := g.integerProducts, g.integerTotals
			if g.format == cf32 {
				products, totals = g.floatProducts, g.floatTotals
			}
			totals(set)
			products(set, pair())
			products(set, group(set))
			if g.format == ci16 {
				g.loudPair(set)
			} else {
				products(set, fan())
			}
			g.beam(set)
			g.project(set)
		}
		g.centre()
	}
	return g.Save(stem, "kernel")
}

// group is as many pairs at once as there are registers for.
func group(set x86.Set) shape {
	s := pair()
	s.name, s.together = "group", map[x86.Set]int{x86.AVX2: 2, x86.AVX512: 4}[set]
	return s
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

// walk is the frame of every tile kernel: for each group of tiles, for each row.
type walk struct {
	shape
	// sums are cleared before each group.
	sums []reg.Register
	// start, if any, runs before each group.
	start func()
	// row gets a tile's place in its group, and the addresses of its first run and its partners.
	row func(tile int, runs []op.Mem)
	// endSpan, if any, runs after every span of rows, and after the last row.
	endSpan func()
	// check, if any, runs before a group is stored. It may jump to "done".
	check func()
	// store stores one quantity, counted through the group.
	store      func(quantity int, to op.Mem)
	prefetches bool
}

// walkTiles returns the register that counts the tiles left undone.
func (g *intel) walkTiles(w walk) reg.Register {
	tiles, tilesLeft, stride := g.Integer("tiles"), g.Integer("tileCount"), g.Integer("stride")
	field := func(tile, offset int) reg.Register {
		value := g.GP64()
		g.MOVLQSX(op.Mem{Base: tiles, Disp: tile*tileBytes + offset}, value)
		return value
	}
	var ahead, aheadStep reg.Register
	if w.prefetches {
		ahead, aheadStep = g.Integer("count"), g.Integer("prefetch")
		g.IMULQ(stride, ahead)
		g.ADDQ(g.Integer("rows"), ahead)
	}

	g.Label("group")
	g.Zero(w.sums...)
	row, origin := g.Integer("rows"), field(0, tileFirst)
	g.ADDQ(origin, row)
	runs := make([][]op.Mem, w.together)
	for tile := range runs {
		first := op.Mem{Base: row}
		if tile > 0 {
			first.Index, first.Scale = field(tile, tileFirst), 1
			g.SUBQ(origin, first.Index)
		}
		runs[tile] = []op.Mem{first}
		for p := range w.partners {
			partner := field(tile, tilePartners+4*p)
			if tile > 0 {
				g.ADDQ(first.Index, partner)
			}
			runs[tile] = append(runs[tile], op.Mem{Base: row, Index: partner, Scale: 1})
		}
	}
	if w.start != nil {
		w.start()
	}
	rowsLeft := g.Integer("count")
	var afterSpan op.Mem
	if w.endSpan != nil {
		afterSpan = g.AllocLocal(8)
		g.MOVQ(rowsLeft, afterSpan)
		g.Label("nextSpan")
		g.Load(g.Param("span"), rowsLeft)
		g.CMPQ(afterSpan, rowsLeft)
		g.CMOVQLT(afterSpan, rowsLeft)
		g.SUBQ(rowsLeft, afterSpan)
	}

	g.Label("row")
	for tile := range runs {
		w.row(tile, runs[tile])
	}
	if w.prefetches {
		g.prefetch(ahead, aheadStep, w.together)
	}
	g.ADDQ(stride, row)
	g.DECQ(rowsLeft)
	g.JNZ(op.LabelRef("row"))
	if w.endSpan != nil {
		w.endSpan()
		g.CMPQ(afterSpan, op.U8(0))
		g.JNE(op.LabelRef("nextSpan"))
	}

	if w.check != nil {
		w.check()
	}
	for tile := range w.together {
		sums := g.Integer("sums")
		g.ADDQ(field(tile, tileSums), sums)
		for q := range w.quantities {
			w.store(tile*w.quantities+q, op.Mem{Base: sums, Disp: q * 8 * g.lanes()})
		}
	}
	g.ADDQ(op.U8(w.together*tileBytes), tiles)
	g.SUBQ(op.U8(w.together), tilesLeft)
	g.JGT(op.LabelRef("group"))
	g.Label("done")
	return tilesLeft
}

// prefetch asks for as many bytes as a group reads of a row, unless step is 0.
func (g *intel) prefetch(ahead, step reg.Register, together int) {
	g.TESTQ(step, step)
	g.JZ(op.LabelRef("fetched"))
	for offset := 0; offset < 2*together*g.lanes()*g.format.sampleBytes(); offset += 64 {
		g.PREFETCHT1(op.Mem{Base: ahead, Disp: offset})
	}
	g.ADDQ(step, ahead)
	g.Label("fetched")
}

// tileKernel walks the tiles and returns how many are left undone.
func (g *intel) tileKernel(w walk) {
	w.prefetches = true
	g.Store(g.walkTiles(w), g.ReturnIndex(0))
	g.End()
}
