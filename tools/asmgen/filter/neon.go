package main

import (
	"fmt"
	"math"

	"github.com/ucad-dsp/ucad/tools/asmgen/neon"
)

const (
	// twiddleBytes is the size of one butterfly's three factors.
	twiddleBytes = 3 * complexBytes
	fadd         = "fadd v.4s, v.4s, v.4s"
	fsub         = "fsub v.4s, v.4s, v.4s"
	fmul         = "fmul v.4s, v.4s, v.4s"
	fmla         = "fmla v.4s, v.4s, v.4s"
	fmls         = "fmls v.4s, v.4s, v.4s"
)

// arm writes kernels that take each row in four quarters of four lanes.
type arm struct{ *neon.File }

// quadPair is four complex lanes.
type quadPair struct{ re, im neon.V }

func writeNEON(stem string) error {
	g := arm{neon.NewFile(generator)}
	for _, format := range wireFormats() {
		g.load(format)
		g.fold(format)
		g.convolve(format, splineOutputs)
	}
	g.convolve(floatFormat(), 1)
	g.convolve(floatFormat(), 2)
	g.pick()
	g.accumulate()
	g.interleave()
	g.radix4()
	g.radix2()
	g.transpose()
	g.correlate()
	g.powers()
	g.add()
	return g.SaveDeclared(stem, goPackage)
}

// function starts a kernel, with its arguments in R0, R1 and so on.
func (g arm) function(k kernel) {
	g.Declare(k.name+"NEON", k.signature(), 8*len(k.arguments))
	for i, argument := range k.argumentNames() {
		g.Go("MOVD %s+%d(FP), R%d", argument, 8*i, i)
	}
}

func (g arm) advance(bytes int, pointers ...int) {
	for _, pointer := range pointers {
		g.Go("ADD $%d, R%d", bytes, pointer)
	}
}

// repeat closes the loop at the label, and with it the kernel.
func (g arm) repeat(label string, count int) {
	g.Go("SUBS $1, R%d", count)
	g.Go("BNE %s", label)
	g.Go("RET")
}

func quarters() []int { return []int{0, quadBytes, 2 * quadBytes, 3 * quadBytes} }

func (g arm) pairs(count int) []quadPair {
	pairs := make([]quadPair, count)
	for i := range pairs {
		parts := g.Vectors(2)
		pairs[i] = quadPair{parts[0], parts[1]}
	}
	return pairs
}

func (g arm) read(z quadPair, row, offset int) {
	g.Go("FMOVQ %d(R%d), %s", offset, row, z.re.F())
	g.Go("FMOVQ %d(R%d), %s", offset+planeBytes, row, z.im.F())
}

func (g arm) write(z quadPair, row, offset int) {
	g.Go("FMOVQ %s, %d(R%d)", z.re.F(), offset, row)
	g.Go("FMOVQ %s, %d(R%d)", z.im.F(), offset+planeBytes, row)
}

func (g arm) constant(value float32) neon.V {
	vector := g.Vectors(1)[0]
	g.Go("MOVW $%#x, R9", math.Float32bits(value))
	g.Go("VDUP R9, %v.S4", vector)
	return vector
}

func (g arm) sumAndDifference(sum, difference, a, b quadPair) {
	g.Op(fadd, sum.re, a.re, b.re)
	g.Op(fadd, sum.im, a.im, b.im)
	g.Op(fsub, difference.re, a.re, b.re)
	g.Op(fsub, difference.im, a.im, b.im)
}

func (g arm) times(product, z, w quadPair) {
	g.Op(fmul, product.re, z.re, w.re)
	g.Op(fmul, product.im, z.re, w.im)
	g.Op(fmls, product.re, z.im, w.im)
	g.Op(fmla, product.im, z.im, w.re)
}

func (g arm) radix4() {
	g.function(radixKernel(4))
	legs := []int{0, 4, 5, 6}
	values, sums, factors := g.pairs(4), g.pairs(4), g.pairs(3)
	g.Go("LSL $%d, R2, R7", rowShift)
	g.Label("group")
	for i, leg := range legs[1:] {
		g.Go("ADD R7, R%d, R%d", legs[i], leg)
	}
	g.Go("// The first butterfly of a group has no twiddles.")
	g.butterfly(legs, values, sums, nil)
	g.Go("ADD $%d, R3, R8", twiddleBytes)
	g.Go("MOVD R2, R9")
	g.Go("B advance")
	g.Label("butterfly")
	for _, factor := range factors {
		g.Go("VLD2R.P 8(R8), [%v.S4, %v.S4]", factor.re, factor.im)
	}
	g.butterfly(legs, values, sums, factors)
	g.Label("advance")
	g.advance(rowBytes, legs...)
	g.Go("SUBS $1, R9")
	g.Go("BNE butterfly")
	g.Go("MOVD R6, R0")
	g.repeat("group", 1)
}

func (g arm) butterfly(legs []int, values, sums, factors []quadPair) {
	for _, quarter := range quarters() {
		for i, leg := range legs {
			g.read(values[i], leg, quarter)
		}
		g.sumAndDifference(sums[0], sums[1], values[0], values[2])
		g.sumAndDifference(sums[2], sums[3], values[1], values[3])
		g.sumAndDifference(values[0], values[1], sums[0], sums[2])
		// Swapping the parts, and then the results' imaginary parts, multiplies by ∓j.
		g.sumAndDifference(quadPair{values[2].re, values[3].im}, quadPair{values[3].re, values[2].im}, sums[1], quadPair{sums[3].im, sums[3].re})
		for i, leg := range legs {
			result := values[i]
			if factors != nil && i > 0 {
				result = sums[i]
				g.times(result, values[i], factors[i-1])
			}
			g.write(result, leg, quarter)
		}
	}
}

func (g arm) radix2() {
	g.function(radix2Kernel())
	z := g.pairs(4)
	g.Label("pair")
	for _, quarter := range quarters() {
		g.read(z[0], 0, quarter)
		g.read(z[1], 0, rowBytes+quarter)
		g.sumAndDifference(z[2], z[3], z[0], z[1])
		g.write(z[2], 0, quarter)
		g.write(z[3], 0, rowBytes+quarter)
	}
	g.advance(2*rowBytes, 0)
	g.repeat("pair", 1)
}

// transpose turns tiles of four rows by four lanes.
func (g arm) transpose() {
	g.function(transposeKernel())
	const firstTo, firstTwiddle, row, left = 5, 9, 13, 14
	tile, mixed, spare := g.pairs(4), g.pairs(4), g.pairs(2)
	shuffle := func(form string, to, a, b quadPair) {
		g.Op(form, to.re, a.re, b.re)
		g.Op(form, to.im, a.im, b.im)
	}
	g.Go("LSL $%d, R3", rowShift)
	g.Go("MOVD $%d, R%d", lanes/4, left)
	g.Label("tile")
	for lane := range 4 {
		for base, first := range []int{firstTo, firstTwiddle} {
			g.Go("MOVWU.P 4(R4), R%d", first+lane)
			g.Go("ADD R%d<<%d, R%d, R%[1]d", first+lane, rowShift, base)
		}
	}
	for i, quarter := range quarters() {
		for j, z := range tile {
			g.Go("MOVD $%d, R%d", reversedLane(4*i+j), row)
			g.Go("MADD R3, R2, R%d, R%[1]d", row)
			g.read(z, row, 0)
		}
		for j, z := range mixed {
			shuffle(fmt.Sprintf("zip%d v.4s, v.4s, v.4s", 1+j/2), z, tile[j%2*2], tile[j%2*2+1])
		}
		for lane, z := range tile {
			shuffle(fmt.Sprintf("zip%d v.2d, v.2d, v.2d", 1+lane%2), z, mixed[lane/2*2], mixed[lane/2*2+1])
			g.read(spare[0], firstTwiddle+lane, quarter)
			g.times(spare[1], z, spare[0])
			g.write(spare[1], firstTo+lane, quarter)
		}
	}
	g.advance(quadBytes, 2)
	g.repeat("tile", left)
}

func (g arm) pick() {
	g.function(pickKernel())
	const row, gain, left = 4, 5, 6
	z := g.pairs(3)
	g.Go("MOVD $%d, R%d", lanes, left)
	g.Label("row")
	for i, pointer := range []int{row, gain} {
		g.Go("MOVWU.P 4(R3), R%d", pointer)
		g.Go("ADD R%d<<%d, R%d, R%[1]d", pointer, rowShift, 1+i)
	}
	for _, quarter := range quarters() {
		g.read(z[0], row, quarter)
		g.read(z[1], gain, quarter)
		g.times(z[2], z[0], z[1])
		g.write(z[2], 0, quarter)
	}
	g.advance(rowBytes, 0)
	g.repeat("row", left)
}

func (g arm) accumulate() {
	g.function(accumulateKernel())
	const sums, src, terms, count, row = 0, 1, 2, 3, 4
	pairs := g.pairs(3)
	sum, z, factor := pairs[0], pairs[1], pairs[2]
	g.Label("row")
	g.Go("MOVWU.P 4(R%d), R%d", terms, row)
	g.Go("ADD R%d<<%d, R%d, R%[1]d", row, rowShift, src)
	g.Go("VLD2R.P 8(R%d), [%v.S4, %v.S4]", terms, factor.re, factor.im)
	for _, quarter := range quarters() {
		g.read(sum, sums, quarter)
		g.read(z, row, quarter)
		g.Op(fmla, sum.re, z.re, factor.re)
		g.Op(fmla, sum.im, z.re, factor.im)
		g.Op(fmls, sum.re, z.im, factor.im)
		g.Op(fmla, sum.im, z.im, factor.re)
		g.write(sum, sums, quarter)
	}
	g.advance(rowBytes, sums)
	g.repeat("row", count)
}

func (g arm) interleave() {
	g.function(interleaveKernel())
	const dst, stride, src, rows, count, columns, row, output, left = 0, 1, 2, 3, 4, 5, 6, 7, 8
	z := g.pairs(1)[0]
	g.Label("row")
	g.Go("MOVD.P 8(R%d), R%d", rows, row)
	g.Go("ADD R%d<<%d, R%d, R%[1]d", row, rowShift, src)
	g.Go("MOVD R%d, R%d", dst, output)
	g.Go("MOVD R%d, R%d", columns, left)
	g.Label("column")
	g.read(z, row, 0)
	g.Go("VST2.P [%v.S4, %v.S4], %d(R%d)", z.re, z.im, 2*quadBytes, output)
	g.advance(quadBytes, row)
	g.Go("SUBS $4, R%d", left)
	g.Go("BGT column")
	g.Go("ADD R%d, R%d", stride, dst)
	g.repeat("row", count)
}

// eachQuarter writes a kernel on three runs of rows, whose step changes a quarter of the first.
func (g arm) eachQuarter(name string, step func(sum, x, y quadPair)) {
	g.function(rowKernel(name))
	z := g.pairs(3)
	g.Label("row")
	for _, quarter := range quarters() {
		for pointer, value := range z {
			g.read(value, pointer, quarter)
		}
		step(z[0], z[1], z[2])
		g.write(z[0], 0, quarter)
	}
	g.advance(rowBytes, 0, 1, 2)
	g.repeat("row", 3)
}

func (g arm) correlate() {
	g.eachQuarter("correlate", func(sum, x, y quadPair) {
		g.Op(fmla, sum.re, x.re, y.re)
		g.Op(fmla, sum.im, x.im, y.re)
		g.Op(fmla, sum.re, x.im, y.im)
		g.Op(fmls, sum.im, x.re, y.im)
	})
}

func (g arm) powers() {
	g.eachQuarter("powers", func(sum, x, y quadPair) {
		g.Op(fmla, sum.re, x.re, x.re)
		g.Op(fmla, sum.im, y.re, y.re)
		g.Op(fmla, sum.re, x.im, x.im)
		g.Op(fmla, sum.im, y.im, y.im)
	})
}

func (g arm) add() {
	g.eachQuarter("add", func(sum, x, y quadPair) {
		g.Op(fadd, sum.re, x.re, y.re)
		g.Op(fadd, sum.im, x.im, y.im)
	})
}
