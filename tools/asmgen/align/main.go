// Command align writes the vector kernel of internal/dsp/equalize into the folder it is given.
//
// The kernel is dst[i] = Σ taps[k]·src[i+2k] over interleaved I and Q. It keeps
// eight vectors of sums, which hides the latency of the multiply-adds.
package main

import (
	"errors"
	"log"
	"os"
	"path/filepath"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"

	"github.com/ucad-dsp/ucad/tools/asmgen/neon"
)

const (
	generator   = "tools/asmgen/align"
	sumCount    = 8
	floatBytes  = 4
	sampleBytes = 2 * floatBytes
)

func main() {
	if len(os.Args) != 2 {
		log.Fatalf("usage: %s FOLDER", generator)
	}
	folder := os.Args[1]
	if err := errors.Join(writeAVX2(filepath.Join(folder, "filter_amd64.s")), writeNEON(filepath.Join(folder, "filter_arm64.s"))); err != nil {
		log.Fatal(err)
	}
}

func writeAVX2(path string) error {
	const vectorBytes = 32
	g := build.NewContext()
	g.Function("filterVector")
	g.Attributes(attr.NOSPLIT)
	g.SignatureExpr("func(dst, src *float32, floats int, taps *float32, tapCount int)")
	load := func(name string) reg.Register { return g.Load(g.Param(name), g.GP64()) }
	dst, src, floats, taps, tapCount := load("dst"), load("src"), load("floats"), load("taps"), load("tapCount")
	k, tap := g.GP64(), g.YMM()

	g.Label("outputs")
	var sums [sumCount]reg.VecVirtual
	for i := range sums {
		sums[i] = g.YMM()
		g.VXORPS(sums[i], sums[i], sums[i])
	}
	g.XORQ(k, k)
	g.Label("tap")
	g.VBROADCASTSS(operand.Mem{Base: taps, Index: k, Scale: floatBytes}, tap)
	for i, sum := range sums {
		g.VFMADD231PS(operand.Mem{Base: src, Index: k, Scale: sampleBytes, Disp: i * vectorBytes}, tap, sum)
	}
	g.INCQ(k)
	g.CMPQ(k, tapCount)
	g.JLT(operand.LabelRef("tap"))
	for i, sum := range sums {
		g.VMOVUPS(sum, operand.Mem{Base: dst, Disp: i * vectorBytes})
	}
	g.ADDQ(operand.U32(sumCount*vectorBytes), src)
	g.ADDQ(operand.U32(sumCount*vectorBytes), dst)
	g.SUBQ(operand.U32(sumCount*vectorBytes/floatBytes), floats)
	g.JGT(operand.LabelRef("outputs"))
	g.VZEROUPPER()
	g.RET()

	file, err := g.Result()
	if err == nil {
		err = pass.Compile.Execute(file)
	}
	if err != nil {
		return err
	}
	text, err := printer.NewGoAsm(printer.Config{Name: generator}).Print(file)
	return errors.Join(err, os.WriteFile(path, text, 0o644))
}

func writeNEON(path string) error {
	const vectorBytes = 16
	f := neon.NewFile(generator)
	f.Function("filterVector", 40)
	sums, inputs, tap := f.Vectors(sumCount), f.Vectors(sumCount), f.Vectors(1)[0]
	inFours := func(line string, registers []neon.V) {
		for ; len(registers) > 0; registers = registers[4:] {
			f.Go(line, registers[0], registers[1], registers[2], registers[3])
		}
	}
	f.Go("MOVD dst+0(FP), R0")
	f.Go("MOVD src+8(FP), R1")
	f.Go("MOVD floats+16(FP), R2")

	f.Label("outputs")
	f.Zero(sums...)
	f.Go("MOVD R1, R3")
	f.Go("MOVD taps+24(FP), R4")
	f.Go("MOVD tapCount+32(FP), R5")
	f.Label("tap")
	f.Go("VLD1R.P %d(R4), [%s.S4]", floatBytes, tap)
	inFours("VLD1.P 64(R3), [%s.S4, %s.S4, %s.S4, %s.S4]", inputs)
	f.Go("SUB $%d, R3", sumCount*vectorBytes-sampleBytes)
	for i, sum := range sums {
		f.Op("fmla v.4s, v.4s, v.4s", sum, inputs[i], tap)
	}
	f.Go("SUBS $1, R5")
	f.Go("BGT tap")
	inFours("VST1.P [%s.S4, %s.S4, %s.S4, %s.S4], 64(R0)", sums)
	f.Go("ADD $%d, R1", sumCount*vectorBytes)
	f.Go("SUBS $%d, R2", sumCount*vectorBytes/floatBytes)
	f.Go("BGT outputs")
	f.Go("RET")
	return f.Save(path)
}
