package main

import (
	"errors"
	"math"
	"os"
	"regexp"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

const (
	ymmBytes = 32
	// Selectors of VSHUFPS and VPERMPD.
	evenFloats, oddFloats, middleSwapped = 0x88, 0xdd, 0xd8
)

// avx2 writes kernels that take each row in two halves of eight lanes.
type avx2 struct{ *build.Context }

// ymmPair is eight complex lanes.
type ymmPair struct{ re, im reg.VecVirtual }

func writeAVX2(path string) error {
	g := avx2{build.NewContext()}
	for _, format := range wireFormats() {
		g.load(format)
	}
	g.radix4()
	g.radix2()
	g.transpose()
	g.weigh()
	g.correlate()
	file, err := g.Result()
	if err != nil {
		return err
	}
	if err := pass.Compile.Execute(file); err != nil {
		return err
	}
	text, err := printer.NewGoAsm(printer.Config{Name: generator}).Print(file)
	if regexp.MustCompile(`\b[XY](1[6-9]|[23]\d)\b`).Match(text) {
		return errors.New("a kernel spills into registers that only AVX-512 has")
	}
	return errors.Join(err, os.WriteFile(path, text, 0o644))
}

// function starts a kernel, and loads its arguments, which are all pointers or integers.
func (g avx2) function(name, signature string, arguments ...string) []reg.Register {
	g.Function(name)
	g.Attributes(attr.NOSPLIT)
	g.SignatureExpr(signature)
	var registers []reg.Register
	for _, argument := range arguments {
		registers = append(registers, g.Load(g.Param(argument), g.GP64()))
	}
	return registers
}

// repeat closes the loop at the label, and with it the kernel.
func (g avx2) repeat(label string, count reg.Register, rowPointers ...reg.Register) {
	for _, pointer := range rowPointers {
		g.ADDQ(operand.U32(rowBytes), pointer)
	}
	g.DECQ(count)
	g.JNZ(operand.LabelRef(label))
	g.VZEROUPPER()
	g.RET()
}

func at(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

func halves() []int { return []int{0, ymmBytes} }

func (g avx2) pair() ymmPair { return ymmPair{g.YMM(), g.YMM()} }

func (g avx2) read(row operand.Mem) ymmPair {
	z := g.pair()
	g.VMOVUPS(row, z.re)
	g.VMOVUPS(row.Offset(planeBytes), z.im)
	return z
}

func (g avx2) write(z ymmPair, row operand.Mem) {
	g.VMOVUPS(z.re, row)
	g.VMOVUPS(z.im, row.Offset(planeBytes))
}

func (g avx2) constant(bits uint32) reg.VecVirtual {
	scalar, vector := g.GP32(), g.YMM()
	g.MOVL(operand.U32(bits), scalar)
	g.VMOVD(scalar, vector.AsX())
	g.VPBROADCASTD(vector.AsX(), vector)
	return vector
}

func (g avx2) sumAndDifference(a, b ymmPair) (sum, difference ymmPair) {
	sum, difference = g.pair(), g.pair()
	g.VADDPS(b.re, a.re, sum.re)
	g.VSUBPS(b.re, a.re, difference.re)
	g.VADDPS(b.im, a.im, sum.im)
	g.VSUBPS(b.im, a.im, difference.im)
	return sum, difference
}

func (g avx2) times(z, w ymmPair) ymmPair {
	product := g.pair()
	g.VMULPS(z.re, w.re, product.re)
	g.VMULPS(z.re, w.im, product.im)
	g.VFNMADD231PS(z.im, w.im, product.re)
	g.VFMADD231PS(z.im, w.re, product.im)
	return product
}

func (g avx2) load(format wireFormat) {
	args := g.function("load"+format.name+"Vector", "func(dst *byte, count int, src *byte, stride int)", "dst", "count", "src", "stride")
	dst, count, src, stride := args[0], args[1], args[2], args[3]
	convert := g.splitFloats
	if format.sampleBytes < 8 {
		convert = g.integerConverter(format)
	}
	g.Label("row")
	for i, half := range halves() {
		g.write(convert(at(src, i*lanes/2*format.sampleBytes)), at(dst, half))
	}
	g.ADDQ(stride, src)
	g.repeat("row", count, dst)
}

func (g avx2) splitFloats(src operand.Mem) ymmPair {
	low, z := g.YMM(), g.pair()
	g.VMOVUPS(src, low)
	g.VSHUFPS(operand.U8(evenFloats), src.Offset(ymmBytes), low, z.re)
	g.VSHUFPS(operand.U8(oddFloats), src.Offset(ymmBytes), low, z.im)
	g.VPERMPD(operand.U8(middleSwapped), z.re, z.re)
	g.VPERMPD(operand.U8(middleSwapped), z.im, z.im)
	return z
}

// integerConverter gives each sample 32 bits, and shifts or masks I and Q out of them.
func (g avx2) integerConverter(format wireFormat) func(operand.Mem) ymmPair {
	scale, width := g.constant(math.Float32bits(format.scale())), operand.U8(4*format.sampleBytes)
	var offset, lowByte reg.VecVirtual
	if format.unsigned {
		offset, lowByte = g.constant(math.Float32bits(cu8Offset)), g.constant(0xff)
	}
	return func(src operand.Mem) ymmPair {
		both, z := g.YMM(), g.pair()
		switch {
		case format.unsigned:
			g.VPMOVZXWD(src, both)
		case format.sampleBytes == 2:
			g.VPMOVSXWD(src, both)
		default:
			g.VMOVDQU(src, both)
		}
		if format.unsigned {
			g.VPAND(lowByte, both, z.re)
		} else {
			g.VPSLLD(32-width, both, z.re)
			g.VPSRAD(32-width, z.re, z.re)
		}
		g.VPSRAD(width, both, z.im)
		for _, part := range []reg.VecVirtual{z.re, z.im} {
			g.VCVTDQ2PS(part, part)
			if format.unsigned {
				g.VFMADD213PS(offset, scale, part)
			} else {
				g.VMULPS(scale, part, part)
			}
		}
		return z
	}
}

func (g avx2) radix4() {
	args := g.function("radix4Vector", "func(rows *byte, groups, quarter int, twiddles *byte)", "rows", "groups", "quarter", "twiddles")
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
	factors := []ymmPair{g.pair(), g.pair(), g.pair()}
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

func (g avx2) butterfly(legs []operand.Mem, factors []ymmPair) {
	for _, half := range halves() {
		evenSum, evenDifference := g.sumAndDifference(g.read(legs[0].Offset(half)), g.read(legs[2].Offset(half)))
		oddSum, oddDifference := g.sumAndDifference(g.read(legs[1].Offset(half)), g.read(legs[3].Offset(half)))
		put := func(leg int, z ymmPair) {
			if factors != nil && leg > 0 {
				z = g.times(z, factors[leg-1])
			}
			g.write(z, legs[leg].Offset(half))
		}
		sum, difference := g.sumAndDifference(evenSum, oddSum)
		put(0, sum)
		put(1, difference)
		// Swapping the parts, and then the results' imaginary parts, multiplies by ∓j.
		sum, difference = g.sumAndDifference(evenDifference, ymmPair{oddDifference.im, oddDifference.re})
		put(2, ymmPair{sum.re, difference.im})
		put(3, ymmPair{difference.re, sum.im})
	}
}

func (g avx2) radix2() {
	args := g.function("radix2Vector", "func(rows *byte, pairs int)", "rows", "pairs")
	rows, pairs := args[0], args[1]
	g.Label("pair")
	for _, half := range halves() {
		sum, difference := g.sumAndDifference(g.read(at(rows, half)), g.read(at(rows, rowBytes+half)))
		g.write(sum, at(rows, half))
		g.write(difference, at(rows, rowBytes+half))
	}
	g.ADDQ(operand.U32(2*rowBytes), rows)
	g.repeat("pair", pairs)
}

// transpose turns tiles of eight rows by four lanes. Loading two rows into the
// halves of a register spares the shuffles that cross them.
func (g avx2) transpose() {
	args := g.function("transposeVector", "func(dst, twiddles, src *byte, stride int, routes *byte)", "dst", "twiddles", "src", "stride", "routes")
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
	for i, half := range halves() {
		re, im := g.turnTile(row, 8*i, 0), g.turnTile(row, 8*i, planeBytes)
		for lane := range 4 {
			to, twiddle := g.GP64(), g.GP64()
			g.MOVL(at(routes, lane*routeBytes), to.As32())
			g.MOVL(at(routes, lane*routeBytes+4), twiddle.As32())
			g.SHLQ(operand.U8(rowShift), to)
			g.SHLQ(operand.U8(rowShift), twiddle)
			g.write(g.times(ymmPair{re[lane], im[lane]}, g.read(at(twiddles, half).Idx(twiddle, 1))), at(dst, half).Idx(to, 1))
		}
	}
	for _, start := range starts {
		g.ADDQ(operand.U8(ymmBytes/2), start)
	}
	g.ADDQ(operand.U8(4*routeBytes), routes)
	g.repeat("tile", left)
}

func (g avx2) turnTile(row func(int) operand.Mem, first, plane int) (columns [4]reg.VecVirtual) {
	var rows, mixed [4]reg.VecVirtual
	for i := range rows {
		rows[i], mixed[i], columns[i] = g.YMM(), g.YMM(), g.YMM()
		g.VBROADCASTF128(row(first+i).Offset(plane), rows[i])
		g.VINSERTF128(operand.U8(1), row(first+4+i).Offset(plane), rows[i], rows[i])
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

func (g avx2) weigh() {
	args := g.function("weighVector", "func(sums, src, weights *byte, count int)", "sums", "src", "weights", "count")
	sums, src, weights, count := args[0], args[1], args[2], args[3]
	g.Label("row")
	for _, half := range halves() {
		weight, sum := g.YMM(), g.read(at(sums, half))
		g.VMOVUPS(at(weights, half), weight)
		g.VFMADD231PS(at(src, half), weight, sum.re)
		g.VFMADD231PS(at(src, planeBytes+half), weight, sum.im)
		g.write(sum, at(sums, half))
	}
	g.ADDQ(operand.U8(planeBytes), weights)
	g.repeat("row", count, sums, src)
}

func (g avx2) correlate() {
	args := g.function("correlateVector", "func(sums, x, y *byte, count int)", "sums", "x", "y", "count")
	g.Label("row")
	for _, half := range halves() {
		sum, x, y := g.read(at(args[0], half)), g.read(at(args[1], half)), g.read(at(args[2], half))
		g.VFMADD231PS(x.re, y.re, sum.re)
		g.VFMADD231PS(x.im, y.re, sum.im)
		g.VFMADD231PS(x.im, y.im, sum.re)
		g.VFNMADD231PS(x.re, y.im, sum.im)
		g.write(sum, at(args[0], half))
	}
	g.repeat("row", args[3], args[:3]...)
}
