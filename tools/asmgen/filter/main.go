// Command filter writes the vector kernels of internal/dsp/fft into the folder it is given.
package main

import (
	"fmt"
	"log"
	"math/bits"
	"os"
	"path/filepath"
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
)

const generator = "tools/asmgen/filter"

// wireFormat is a sample format that a kernel loads.
type wireFormat struct {
	name        string
	sampleBytes int
	unsigned    bool
}

func wireFormats() []wireFormat {
	return []wireFormat{{"CU8", 2, true}, {"CI8", 2, false}, {"CI16", 4, false}, {"CF32", 8, false}}
}

// scale and offset take an integer to the units of iq.Format.Decode.
func (f wireFormat) scale() float32 { return 1 / float32(int(1)<<(4*f.sampleBytes-1)) }

const cu8Offset = -127.5 / 128

// reversedLane is where a transform leaves that one of 16 outputs.
func reversedLane(lane int) int { return int(bits.Reverse8(uint8(lane)) >> 4) }

func main() {
	if len(os.Args) != 2 {
		log.Fatalf("usage: %s FOLDER", generator)
	}
	path := func(arch string) string { return filepath.Join(os.Args[1], fmt.Sprintf("kernels_%s.s", arch)) }
	if err := writeAVX2(path("amd64")); err != nil {
		log.Fatal(err)
	}
	if err := writeNEON(path("arm64")); err != nil {
		log.Fatal(err)
	}
}
