package main

import (
	"github.com/mmcloughlin/avo/operand"

	"github.com/ucad-dsp/ucad/tools/asmgen/neon"
	"github.com/ucad-dsp/ucad/tools/asmgen/x86"
)

// decodeSamples are converted in each pass of a decoder's loop.
const decodeSamples = 4

func decodeKernel(format wireFormat) kernel {
	return kernel{"decode" + format.name, []string{"dst *complex64", "src *byte", "passes int"}}
}

func integerFormats() []wireFormat { return wireFormats()[:3] }

func writeX86Decoders(stem string) error {
	g := intel{x86.NewFile(generator), x86.AVX2}
	for _, format := range integerFormats() {
		args := g.function(decodeKernel(format))
		dst, src, passes := args[0], args[1], args[2]
		widen, scale := g.widener(format), g.float(format.scale())
		g.Label("pass")
		samples := widen(at(src, 0))
		g.VMULPS(scale, samples, samples)
		g.VMOVUPS(samples, at(dst, 0))
		g.ADDQ(operand.U8(decodeSamples*format.sampleBytes), src)
		g.ADDQ(operand.U8(decodeSamples*complexBytes), dst)
		g.repeat("pass", passes)
	}
	return g.Save(stem, decodePackage)
}

func writeNEONDecoders(stem string) error {
	g := arm{neon.NewFile(generator)}
	for _, format := range integerFormats() {
		g.function(decodeKernel(format))
		samples, scale, centre := g.Vectors(1)[0], g.constant(format.scale()), g.constant(cu8Offset/format.scale())
		g.Go("MOVD R1, R%d", cursor)
		g.Label("pass")
		for range decodeSamples * complexBytes / quadBytes {
			g.widen(format, samples, centre)
			g.advance(quadBytes/complexBytes*format.sampleBytes, cursor)
			g.Op(fmul, samples, samples, scale)
			g.Go("VST1.P [%v.S4], %d(R0)", samples, quadBytes)
		}
		g.repeat("pass", 2)
	}
	return g.SaveDeclared(stem, decodePackage)
}
