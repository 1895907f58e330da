package main

import (
	"fmt"
	"math"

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

// radix writes a pass of decimation in frequency.
func (g intel) radix(radix int) {
	args := g.function(radixKernel(radix))
	rows, groups, span, twiddles := args[0], args[1], args[2], args[3]
	stride, triple, rest, twiddle, left, upper := g.GP64(), g.GP64(), g.GP64(), g.GP64(), g.GP64(), g.GP64()
	g.IMUL3Q(operand.U32(rowBytes), span, stride)
	g.IMUL3Q(operand.U32(3*rowBytes), span, triple)
	g.IMUL3Q(operand.U32((radix-1)*rowBytes), span, rest)
	var legs []operand.Mem
	for _, base := range []reg.Register{rows, upper}[:radix/4] {
		legs = append(legs, fourApart(base, stride, triple)...)
	}
	step := func(twiddles reg.Register) {
		if radix > 4 {
			g.LEAQ(at(rows, 0).Idx(stride, 4), upper)
		}
		for _, part := range g.parts() {
			g.butterfly(func(leg int) vectorPair { return g.read(legs[leg].Offset(part)) }, legs, part, twiddles)
		}
	}
	g.Label("group")
	g.Comment("The first butterfly of a group has no twiddles.")
	step(nil)
	g.MOVQ(twiddles, twiddle)
	g.MOVQ(span, left)
	g.JMP(operand.LabelRef("advance"))
	g.Label("butterfly")
	step(twiddle)
	g.Label("advance")
	g.ADDQ(operand.U32(rowBytes), rows)
	g.ADDQ(operand.U8((radix-1)*complexBytes), twiddle)
	g.DECQ(left)
	g.JNZ(operand.LabelRef("butterfly"))
	g.ADDQ(rest, rows)
	g.repeat("group", groups)
}

// butterfly writes its outputs to a part of the legs, in bit-reversed order. The twiddles may be nil.
func (g intel) butterfly(input func(leg int) vectorPair, legs []operand.Mem, part int, twiddles reg.Register) {
	output := func(first int, values ...vectorPair) {
		for i, z := range values {
			if twiddles != nil && first+i > 0 {
				z = g.timesTwiddle(z, twiddles, first+i)
			}
			g.write(z, legs[first+i].Offset(part))
		}
	}
	if len(legs) == 8 && !g.Wide {
		g.narrowButterfly8(input, output, func(leg int) operand.Mem { return legs[leg].Offset(part) })
		return
	}
	var inputs []vectorPair
	for leg := range legs {
		inputs = append(inputs, input(leg))
	}
	if len(legs) == 8 {
		output(0, g.butterfly8(inputs)...)
	} else {
		output(0, g.butterfly4(inputs)...)
	}
}

// fourApart is four places, a stride from each other.
func fourApart(base, stride, triple reg.Register) []operand.Mem {
	return []operand.Mem{at(base, 0), at(base, 0).Idx(stride, 1), at(base, 0).Idx(stride, 2), at(base, 0).Idx(triple, 1)}
}

func (g intel) timesTwiddle(z vectorPair, twiddles reg.Register, leg int) vectorPair {
	factor := g.pair()
	g.VBROADCASTSS(at(twiddles, complexBytes*(leg-1)), factor.re)
	g.VBROADCASTSS(at(twiddles, complexBytes*(leg-1)+4), factor.im)
	return g.times(z, factor)
}

// turnedSums is a − j·b and a + j·b.
func (g intel) turnedSums(a, b vectorPair) (minus, plus vectorPair) {
	sum, difference := g.sumAndDifference(a, vectorPair{b.im, b.re})
	return vectorPair{sum.re, difference.im}, vectorPair{difference.re, sum.im}
}

func (g intel) butterfly4(in []vectorPair) []vectorPair {
	out := make([]vectorPair, 4)
	evenSum, evenDifference := g.sumAndDifference(in[0], in[2])
	oddSum, oddDifference := g.sumAndDifference(in[1], in[3])
	out[0], out[1] = g.sumAndDifference(evenSum, oddSum)
	out[2], out[3] = g.turnedSums(evenDifference, oddDifference)
	return out
}

func (g intel) butterfly8(in []vectorPair) []vectorPair {
	even := g.butterfly4([]vectorPair{in[0], in[2], in[4], in[6]})
	odd := g.butterfly4([]vectorPair{in[1], in[3], in[5], in[7]})
	var out []vectorPair
	for i := range even {
		out = append(out, g.joinHalves(i, even[i], odd[i])...)
	}
	return out
}

// narrowButterfly8 fits 16 registers: the even half waits in the even legs.
func (g intel) narrowButterfly8(input func(leg int) vectorPair, output func(first int, values ...vectorPair), place func(leg int) operand.Mem) {
	for i, z := range g.butterfly4([]vectorPair{input(0), input(2), input(4), input(6)}) {
		g.write(z, place(2*i))
	}
	for i, odd := range g.butterfly4([]vectorPair{input(1), input(3), input(5), input(7)}) {
		output(2*i, g.joinHalves(i, g.read(place(2*i)), odd)...)
	}
}

// joinHalves makes two of the eight outputs from output i of the even legs and of the odd ones.
func (g intel) joinHalves(i int, even, odd vectorPair) []vectorPair {
	if i >= 2 {
		odd = g.eighthTurn(odd)
	}
	join := g.sumAndDifference
	if i%2 == 1 {
		join = g.turnedSums
	}
	first, second := join(even, odd)
	return []vectorPair{first, second}
}

// eighthTurn multiplies by (1 − j)/√2.
func (g intel) eighthTurn(z vectorPair) vectorPair {
	factor, turned := g.vector(), g.pair()
	g.VBROADCASTSS(g.Words("rootHalf", math.Float32bits(math.Sqrt2/2)), factor)
	g.VMULPS(z.im, factor, turned.re)
	g.VMOVAPS(turned.re, turned.im)
	g.VFMADD231PS(z.re, factor, turned.re)
	g.VFNMADD231PS(z.re, factor, turned.im)
	return turned
}

// radix16 is the last two passes of radix 4 at once. The last quarter of the rows
// waits in memory between them, for want of registers.
func (g intel) radix16() {
	args := g.function(kernel{"radix16", []string{"rows *float32", "groups int"}})
	row := func(i int) operand.Mem { return at(args[0], i*rowBytes) }
	g.Label("group")
	var between [16]vectorPair
	for j := range 4 {
		outputs := g.butterfly4([]vectorPair{g.read(row(j)), g.read(row(j + 4)), g.read(row(j + 8)), g.read(row(j + 12))})
		for leg, power := range []int{0, 2 * j, j, 3 * j} {
			between[4*leg+j] = g.timesRoot(outputs[leg], power)
		}
		g.write(between[12+j], row(12+j))
	}
	for first := 0; first < len(between); first += 4 {
		for j := 0; first == 12 && j < 4; j++ {
			between[first+j] = g.read(row(first + j))
		}
		for j, z := range g.butterfly4(between[first : first+4]) {
			g.write(z, row(first+j))
		}
	}
	g.ADDQ(operand.U32(len(between)*rowBytes), args[0])
	g.repeat("group", args[1])
}

// timesRoot multiplies by exp(−j·2π·power/16).
func (g intel) timesRoot(z vectorPair, power int) vectorPair {
	if power == 0 {
		return z
	}
	sin, cos := math.Sincos(-2 * math.Pi * float64(power) / 16)
	re := g.Words(fmt.Sprint("cos", power), math.Float32bits(float32(cos)))
	im := g.Words(fmt.Sprint("sin", power), math.Float32bits(float32(sin)))
	product := g.pair()
	g.VMULPS_BCST(re, z.re, product.re)
	g.VMULPS_BCST(im, z.re, product.im)
	g.VFNMADD231PS_BCST(im, z.im, product.re)
	g.VFMADD231PS_BCST(re, z.im, product.im)
	return product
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

// transpose turns half a vector of lanes at a time. Loading two rows into the
// halves of a register spares the shuffles that cross them.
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
	tileLanes := g.Bytes / 8
	g.MOVQ(operand.U32(lanes/tileLanes), left)
	g.Label("tile")
	for _, part := range g.parts() {
		re, im := g.turnTile(row, part/4, 0), g.turnTile(row, part/4, planeBytes)
		for lane := range tileLanes {
			to, twiddle := g.GP64(), g.GP64()
			g.MOVL(at(routes, lane*routeBytes), to.As32())
			g.MOVL(at(routes, lane*routeBytes+4), twiddle.As32())
			g.SHLQ(operand.U8(rowShift), to)
			g.SHLQ(operand.U8(rowShift), twiddle)
			g.write(g.times(vectorPair{re[lane], im[lane]}, g.read(at(twiddles, part).Idx(twiddle, 1))), at(dst, part).Idx(to, 1))
		}
	}
	for _, start := range starts {
		g.ADDQ(operand.U8(g.Bytes/2), start)
	}
	g.ADDQ(operand.U8(tileLanes*routeBytes), routes)
	g.repeat("tile", left)
}

// turnTile returns one column for each lane of a tile, which starts at the row first.
func (g intel) turnTile(row func(int) operand.Mem, first, plane int) []reg.VecVirtual {
	low := g.turnEightRows(row, first, plane)
	if !g.Wide {
		return low[:]
	}
	high, columns := g.turnEightRows(row, first+8, plane), make([]reg.VecVirtual, 8)
	for i := range columns {
		columns[i] = g.vector()
		g.VSHUFF32X4(operand.U8([]int{evenFloats, oddFloats}[i/4]), high[i%4], low[i%4], columns[i])
	}
	return columns
}

// turnEightRows transposes within each 128 bits, with four rows in each half of the vectors.
func (g intel) turnEightRows(row func(int) operand.Mem, first, plane int) (columns [4]reg.VecVirtual) {
	var rows, mixed [4]reg.VecVirtual
	for i := range rows {
		rows[i], mixed[i], columns[i] = g.vector(), g.vector(), g.vector()
		lower, upper := row(first+i).Offset(plane), row(first+4+i).Offset(plane)
		if g.Wide {
			g.VBROADCASTF32X8(lower, rows[i])
			g.VINSERTF32X8(operand.U8(1), upper, rows[i], rows[i])
		} else {
			g.VBROADCASTF128(lower, rows[i])
			g.VINSERTF128(operand.U8(1), upper, rows[i], rows[i])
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

func (g intel) pick() {
	args := g.function(pickKernel())
	dst, src, gains, picks := args[0], args[1], args[2], args[3]
	row, gain, left := g.GP64(), g.GP64(), g.GP64()
	g.MOVQ(operand.U32(lanes), left)
	g.Label("row")
	g.MOVL(at(picks, 0), row.As32())
	g.MOVL(at(picks, 4), gain.As32())
	g.SHLQ(operand.U8(rowShift), row)
	g.SHLQ(operand.U8(rowShift), gain)
	for _, part := range g.parts() {
		g.write(g.times(g.read(at(src, part).Idx(row, 1)), g.read(at(gains, part).Idx(gain, 1))), at(dst, part))
	}
	g.ADDQ(operand.U8(routeBytes), picks)
	g.repeat("row", left, dst)
}

func (g intel) accumulate() {
	args := g.function(accumulateKernel())
	sums, src, terms, count := args[0], args[1], args[2], args[3]
	row, factor := g.GP64(), g.pair()
	g.Label("row")
	g.MOVL(at(terms, 0), row.As32())
	g.SHLQ(operand.U8(rowShift), row)
	g.VBROADCASTSS(at(terms, 4), factor.re)
	g.VBROADCASTSS(at(terms, 8), factor.im)
	for _, part := range g.parts() {
		sum, z := g.read(at(sums, part)), g.read(at(src, part).Idx(row, 1))
		g.VFMADD231PS(z.re, factor.re, sum.re)
		g.VFMADD231PS(z.re, factor.im, sum.im)
		g.VFNMADD231PS(z.im, factor.im, sum.re)
		g.VFMADD231PS(z.im, factor.re, sum.im)
		g.write(sum, at(sums, part))
	}
	g.ADDQ(operand.U8(termBytes), terms)
	g.repeat("row", count, sums)
}

// interleave is only written for AVX2, as a small array fills no wider vector.
func (g intel) interleave() {
	args := g.function(interleaveKernel())
	dst, stride, src, rows, count, columns := args[0], args[1], args[2], args[3], args[4], args[5]
	row, column := g.GP64(), g.GP64()
	g.Label("row")
	g.MOVQ(at(rows, 0), row)
	g.SHLQ(operand.U8(rowShift), row)
	g.ADDQ(src, row)
	g.XORQ(column, column)
	g.Label("column")
	z, low, high := g.read(at(row, 0).Idx(column, 4)), g.vector(), g.vector()
	g.VUNPCKLPS(z.im, z.re, low)
	g.VUNPCKHPS(z.im, z.re, high)
	for half, selector := range []operand.U8{0x20, 0x31} {
		g.VPERM2F128(selector, high, low, z.re)
		g.VMOVUPS(z.re, at(dst, half*g.Bytes).Idx(column, complexBytes))
	}
	g.ADDQ(operand.U8(g.Bytes/4), column)
	g.CMPQ(column, columns)
	g.JLT(operand.LabelRef("column"))
	g.ADDQ(stride, dst)
	g.ADDQ(operand.U8(8), rows)
	g.repeat("row", count)
}
