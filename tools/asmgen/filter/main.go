// Command filter writes the vector kernels of internal/dsp/fft into the folder it is given.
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
	// twiddleBytes is the size of one butterfly's three complex factors.
	twiddleBytes = 24
	// routeBytes is the size of a lane's two row numbers.
	routeBytes = 8
	// quadBytes is four floats, and complexBytes two.
	quadBytes, complexBytes = 16, 8
	// stretches of a window are folded onto each other.
	stretches = 4
	// A convolution has one of these numbers of outputs.
	splineOutputs, snapshotOutputs = 4, 2
)

const generator, goPackage = "tools/asmgen/filter", "fft"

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

func radix4Kernel() kernel {
	return kernel{"radix4", []string{"rows *float32", "groups int", "quarter int", "twiddles *complex64"}}
}

func radix2Kernel() kernel { return kernel{"radix2", []string{"rows *float32", "pairs int"}} }

func transposeKernel() kernel {
	return kernel{"transpose", []string{"dst *float32", "twiddles *float32", "src *float32", "stride int", "routes *uint32"}}
}

// rowKernel works on three runs of rows.
func rowKernel(name string) kernel {
	return kernel{name, []string{"sums *float32", "x *float32", "y *float32", "count int"}}
}

func main() {
	if len(os.Args) != 2 {
		log.Fatalf("usage: %s FOLDER", generator)
	}
	stem := filepath.Join(os.Args[1], "kernels")
	if err := errors.Join(writeX86(stem), writeNEON(stem)); err != nil {
		log.Fatal(err)
	}
}
