package main

import (
	"math"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/ucad-dsp/ucad/tools/asmgen/x86"
)

// intel writes kernels that take each row whole for AVX-512, and in halves for AVX2.
type intel struct {
	*x86.File
	set x86.Set
}

// vectorPair is the real and the imaginary parts of a vector of complex lanes.
type vectorPair struct{ re, im reg.VecVirtual }

func writeX86(stem string) error {
	file := x86.NewFile(generator)
	for _, set := range []x86.Set{x86.AVX2, x86.AVX512} {
		g := intel{file, set}
		for _, format := range wireFormats() {
			g.load(format)
			g.fold(format)
			g.convolve(format, splineOutputs)
			g.loadRadix8(format)
		}
		for _, format := range wireFormats()[:2] {
			g.convolvePacked(format)
		}
		g.convolve(floatFormat(), 1)
		g.convolve(floatFormat(), 2)
		g.radix(4)
		g.radix(8)
		g.pick()
		g.accumulate()
		g.radix2()
		g.transpose()
		g.correlate()
		g.powers()
		g.add()
	}
	intel{file, x86.AVX2}.interleave()
	intel{file, x86.AVX512}.radix16()
	return file.Save(stem, goPackage)
}

// function starts a kernel, and loads its arguments.
func (g intel) function(k kernel) []reg.Register {
	g.Begin(k.name, g.set, "func"+k.signature())
	var registers []reg.Register
	for _, argument := range k.argumentNames() {
		registers = append(registers, g.Integer(argument))
	}
	return registers
}

// repeat closes the loop at the label, and with it the kernel.
func (g intel) repeat(label string, count reg.Register, rowPointers ...reg.Register) {
	for _, pointer := range rowPointers {
		g.ADDQ(operand.U32(rowBytes), pointer)
	}
	g.DECQ(count)
	g.JNZ(operand.LabelRef(label))
	g.End()
}

func at(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

// parts lists where the vectors of a plane begin.
func (g intel) parts() []int {
	if g.Wide {
		return []int{0}
	}
	return []int{0, g.Bytes}
}

func (g intel) vector() reg.VecVirtual {
	if g.Wide {
		return g.ZMM()
	}
	return g.YMM()
}

func (g intel) pair() vectorPair { return vectorPair{g.vector(), g.vector()} }

func (g intel) loaded(from operand.Mem) reg.VecVirtual {
	vector := g.vector()
	g.VMOVUPS(from, vector)
	return vector
}

func (g intel) read(row operand.Mem) vectorPair {
	return vectorPair{g.loaded(row), g.loaded(row.Offset(planeBytes))}
}

func (g intel) write(z vectorPair, row operand.Mem) {
	g.VMOVUPS(z.re, row)
	g.VMOVUPS(z.im, row.Offset(planeBytes))
}

// alternating fills a vector with two 32-bit values in turn.
func (g intel) alternating(even, odd uint32) reg.VecVirtual {
	scalar, vector := g.GP64(), g.vector()
	g.MOVQ(operand.U64(uint64(odd)<<32|uint64(even)), scalar)
	g.VMOVQ(scalar, vector.AsX())
	g.VPBROADCASTQ(vector.AsX(), vector)
	return vector
}

func (g intel) constant(bits uint32) reg.VecVirtual { return g.alternating(bits, bits) }

func (g intel) float(value float32) reg.VecVirtual { return g.constant(math.Float32bits(value)) }

func (g intel) correlate() {
	args := g.function(rowKernel("correlate"))
	g.Label("row")
	for _, part := range g.parts() {
		sum, x, y := g.read(at(args[0], part)), g.read(at(args[1], part)), g.read(at(args[2], part))
		g.VFMADD231PS(x.re, y.re, sum.re)
		g.VFMADD231PS(x.im, y.re, sum.im)
		g.VFMADD231PS(x.im, y.im, sum.re)
		g.VFNMADD231PS(x.re, y.im, sum.im)
		g.write(sum, at(args[0], part))
	}
	g.repeat("row", args[3], args[:3]...)
}

func (g intel) powers() {
	args := g.function(rowKernel("powers"))
	g.Label("row")
	for _, part := range g.parts() {
		sum, x, y := g.read(at(args[0], part)), g.read(at(args[1], part)), g.read(at(args[2], part))
		g.VFMADD231PS(x.re, x.re, sum.re)
		g.VFMADD231PS(y.re, y.re, sum.im)
		g.VFMADD231PS(x.im, x.im, sum.re)
		g.VFMADD231PS(y.im, y.im, sum.im)
		g.write(sum, at(args[0], part))
	}
	g.repeat("row", args[3], args[:3]...)
}

func (g intel) add() {
	args := g.function(rowKernel("add"))
	g.Label("row")
	for _, part := range g.parts() {
		sum := g.read(at(args[1], part))
		g.VADDPS(at(args[2], part), sum.re, sum.re)
		g.VADDPS(at(args[2], planeBytes+part), sum.im, sum.im)
		g.write(sum, at(args[0], part))
	}
	g.repeat("row", args[3], args[:3]...)
}
