package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (g intel) sumAndDifference(a, b vectorPair) (sum, difference vectorPair) {
	sum, difference = g.pair(), g.pair()
	g.VADDPS(b.re, a.re, sum.re)
	g.VSUBPS(b.re, a.re, difference.re)
	g.VADDPS(b.im, a.im, sum.im)
	g.VSUBPS(b.im, a.im, difference.im)
	return sum, difference
}

func (g intel) times(z, w vectorPair) vectorPair {
	product := g.pair()
	g.VMULPS(z.re, w.re, product.re)
	g.VMULPS(z.re, w.im, product.im)
	g.VFNMADD231PS(z.im, w.im, product.re)
	g.VFMADD231PS(z.im, w.re, product.im)
	return product
}

func (g intel) radix4() {
	args := g.function(radix4Kernel())
	rows, groups, quarter, twiddles := args[0], args[1], args[2], args[3]
	stride, triple, twiddle, left := g.GP64(), g.GP64(), g.GP64(), g.GP64()
	g.IMUL3Q(operand.U32(rowBytes), quarter, stride)
	g.IMUL3Q(operand.U32(3*rowBytes), quarter, triple)
	legs := []operand.Mem{at(rows, 0), at(rows, 0).Idx(stride, 1), at(rows, 0).Idx(stride, 2), at(rows, 0).Idx(triple, 1)}
	g.Label("group")
	g.Comment("The first butterfly of a group has no twiddles.")
	g.butterfly(legs, nil)
	g.MOVQ(twiddles, twiddle)
	g.MOVQ(quarter, left)
	g.JMP(operand.LabelRef("advance"))
	g.Label("butterfly")
	factors := []vectorPair{g.pair(), g.pair(), g.pair()}
	for i, factor := range factors {
		g.VBROADCASTSS(at(twiddle, 8*i), factor.re)
		g.VBROADCASTSS(at(twiddle, 8*i+4), factor.im)
	}
	g.butterfly(legs, factors)
	g.Label("advance")
	g.ADDQ(operand.U32(rowBytes), rows)
	g.ADDQ(operand.U8(twiddleBytes), twiddle)
	g.DECQ(left)
	g.JNZ(operand.LabelRef("butterfly"))
	g.ADDQ(triple, rows)
	g.repeat("group", groups)
}

func (g intel) butterfly(legs []operand.Mem, factors []vectorPair) {
	for _, part := range g.parts() {
		evenSum, evenDifference := g.sumAndDifference(g.read(legs[0].Offset(part)), g.read(legs[2].Offset(part)))
		oddSum, oddDifference := g.sumAndDifference(g.read(legs[1].Offset(part)), g.read(legs[3].Offset(part)))
		put := func(leg int, z vectorPair) {
			if factors != nil && leg > 0 {
				z = g.times(z, factors[leg-1])
			}
			g.write(z, legs[leg].Offset(part))
		}
		sum, difference := g.sumAndDifference(evenSum, oddSum)
		put(0, sum)
		put(1, difference)
		// Swapping the parts, and then the results' imaginary parts, multiplies by ∓j.
		sum, difference = g.sumAndDifference(evenDifference, vectorPair{oddDifference.im, oddDifference.re})
		put(2, vectorPair{sum.re, difference.im})
		put(3, vectorPair{difference.re, sum.im})
	}
}

func (g intel) radix2() {
	args := g.function(radix2Kernel())
	rows, pairs := args[0], args[1]
	g.Label("pair")
	for _, part := range g.parts() {
		sum, difference := g.sumAndDifference(g.read(at(rows, part)), g.read(at(rows, rowBytes+part)))
		g.write(sum, at(rows, part))
		g.write(difference, at(rows, rowBytes+part))
	}
	g.ADDQ(operand.U32(2*rowBytes), rows)
	g.repeat("pair", pairs)
}

// transpose turns four lanes at a time. Loading a row into each 128 bits of a
// register spares the shuffles that cross them.
func (g intel) transpose() {
	args := g.function(transposeKernel())
	dst, twiddles, src, stride, routes := args[0], args[1], args[2], args[3], args[4]
	g.SHLQ(operand.U8(rowShift), stride)
	// Bit reversal puts the tile's rows at 0, 8, 4 and 12 strides from these.
	starts := []reg.Register{src, g.GP64(), g.GP64(), g.GP64()}
	for i, start := range starts[1:] {
		g.LEAQ(at(starts[i], 0).Idx(stride, 1), start)
	}
	twelve, left := g.GP64(), g.GP64()
	g.IMUL3Q(operand.U32(12), stride, twelve)
	row := func(lane int) operand.Mem {
		position := reversedLane(lane)
		start := at(starts[position%4], 0)
		return []operand.Mem{start, start.Idx(stride, 4), start.Idx(stride, 8), start.Idx(twelve, 1)}[position/4]
	}
	g.MOVQ(operand.U32(lanes/4), left)
	g.Label("tile")
	for _, part := range g.parts() {
		re, im := g.turnTile(row, part/4, 0), g.turnTile(row, part/4, planeBytes)
		for lane := range 4 {
			to, twiddle := g.GP64(), g.GP64()
			g.MOVL(at(routes, lane*routeBytes), to.As32())
			g.MOVL(at(routes, lane*routeBytes+4), twiddle.As32())
			g.SHLQ(operand.U8(rowShift), to)
			g.SHLQ(operand.U8(rowShift), twiddle)
			g.write(g.times(vectorPair{re[lane], im[lane]}, g.read(at(twiddles, part).Idx(twiddle, 1))), at(dst, part).Idx(to, 1))
		}
	}
	for _, start := range starts {
		g.ADDQ(operand.U8(quadBytes), start)
	}
	g.ADDQ(operand.U8(4*routeBytes), routes)
	g.repeat("tile", left)
}

func (g intel) turnTile(row func(int) operand.Mem, first, plane int) (columns [4]reg.VecVirtual) {
	var rows, mixed [4]reg.VecVirtual
	for i := range rows {
		rows[i], mixed[i], columns[i] = g.vector(), g.vector(), g.vector()
		broadcast, insert := g.VBROADCASTF128, func(ops ...operand.Op) { g.VINSERTF128(ops[0], ops[1], ops[2], ops[3]) }
		if g.Wide {
			broadcast, insert = func(from, to operand.Op) { g.VBROADCASTF32X4(from, to) }, g.VINSERTF32X4
		}
		broadcast(row(first+i).Offset(plane), rows[i])
		for quad := 1; quad < g.Bytes/quadBytes; quad++ {
			insert(operand.U8(quad), row(first+4*quad+i).Offset(plane), rows[i], rows[i])
		}
	}
	for i := range 2 {
		g.VUNPCKLPS(rows[2*i+1], rows[2*i], mixed[i])
		g.VUNPCKHPS(rows[2*i+1], rows[2*i], mixed[2+i])
	}
	for i := range 2 {
		g.VUNPCKLPD(mixed[2*i+1], mixed[2*i], columns[2*i])
		g.VUNPCKHPD(mixed[2*i+1], mixed[2*i], columns[2*i+1])
	}
	return columns
}
