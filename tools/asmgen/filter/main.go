// Command filter writes the vector kernels of the packages fft and decode, which lie in the folder it is given.
package main

import (
	"errors"
	"fmt"
	"log"
	"math/bits"
	"os"
	"path/filepath"
	"strings"
)

// A row holds the real parts of 16 lanes, then their imaginary parts.
const (
	lanes      = 16
	planeBytes = 4 * lanes
	rowBytes   = 2 * planeBytes
	rowShift   = 7
	// routeBytes is the size of a lane's two row numbers.
	routeBytes = 8
	// termBytes is the size of a row number and a complex factor.
	termBytes = 4 + complexBytes
	// quadBytes is four floats, and complexBytes two.
	quadBytes, complexBytes = 16, 8
	// stretches of a window are folded onto each other.
	stretches = 4
	// A convolution has that many outputs, or for floats 1 or 2.
	splineOutputs = 4
)

const generator, goPackage, decodePackage = "tools/asmgen/filter", "fft", "decode"

// wireFormat is a sample format that a kernel loads.
type wireFormat struct {
	name        string
	sampleBytes int
	unsigned    bool
}

func wireFormats() []wireFormat {
	return []wireFormat{{"CU8", 2, true}, {"CI8", 2, false}, {"CI16", 4, false}, floatFormat()}
}

func floatFormat() wireFormat { return wireFormat{"CF32", complexBytes, false} }

func (f wireFormat) isFloat() bool { return f.sampleBytes == complexBytes }

// scale and offset take an integer to the units of iq.Format.Decode.
func (f wireFormat) scale() float32 {
	if f.isFloat() {
		return 1
	}
	return 1 / float32(int(1)<<(4*f.sampleBytes-1))
}

const cu8Offset = -127.5 / 128

// reversedLane is where a transform leaves that one of 16 outputs.
func reversedLane(lane int) int { return int(bits.Reverse8(uint8(lane)) >> 4) }

// kernel is a name, and arguments that are all pointers or integers.
type kernel struct {
	name      string
	arguments []string
}

func (k kernel) signature() string { return "(" + strings.Join(k.arguments, ", ") + ")" }

func (k kernel) argumentNames() (names []string) {
	for _, argument := range k.arguments {
		names = append(names, strings.Fields(argument)[0])
	}
	return names
}

func loadKernel(format wireFormat) kernel {
	return kernel{"load" + format.name, []string{"dst *float32", "count int", "src *byte", "stride int"}}
}

func foldKernel(format wireFormat) kernel {
	return kernel{"fold" + format.name, append(loadKernel(format).arguments, "weights *float32", "apart int")}
}

func convolveKernel(format wireFormat, outputs int) kernel {
	return kernel{fmt.Sprint("convolve", outputs, format.name), []string{
		"dst *complex64", "dstStride int", "src *byte", "srcStride int", "taps *complex64", "lines int", "groups int", "columns int",
	}}
}

func radixKernel(radix int) kernel {
	return kernel{fmt.Sprint("radix", radix), []string{"rows *float32", "groups int", "span int", "twiddles *complex64"}}
}

func radix2Kernel() kernel { return kernel{"radix2", []string{"rows *float32", "pairs int"}} }

func transposeKernel() kernel {
	return kernel{"transpose", []string{"dst *float32", "twiddles *float32", "src *float32", "stride int", "routes *uint32"}}
}

func pickKernel() kernel {
	return kernel{"pick", []string{"dst *float32", "src *float32", "gains *float32", "picks *uint32"}}
}

func accumulateKernel() kernel {
	return kernel{"accumulate", []string{"sums *float32", "src *float32", "terms *uint32", "count int"}}
}

func interleaveKernel() kernel {
	return kernel{"interleave", []string{"dst *byte", "stride int", "src *float32", "rows *int", "count int", "columns int"}}
}

// linesPerPass gives a convolution eight sums, which keep the multipliers busy.
func linesPerPass(outputs int) int { return max(2, splineOutputs/outputs) }

// rowKernel works on three runs of rows.
func rowKernel(name string) kernel {
	return kernel{name, []string{"sums *float32", "x *float32", "y *float32", "count int"}}
}

func main() {
	if len(os.Args) != 2 {
		log.Fatalf("usage: %s FOLDER", generator)
	}
	stem, decodeStem := filepath.Join(os.Args[1], goPackage, "kernels"), filepath.Join(os.Args[1], decodePackage, "kernels")
	if err := errors.Join(writeX86(stem), writeNEON(stem), writeX86Decoders(decodeStem), writeNEONDecoders(decodeStem)); err != nil {
		log.Fatal(err)
	}
}
