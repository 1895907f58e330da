// Command phasor writes the assembly of internal/dsp/phasor into the folder named
// by its argument. The plain twins there explain the arithmetic.
package main

import (
	"errors"
	"log"
	"math"
	"os"
	"path/filepath"
)

const (
	generator = "tools/asmgen/phasor"

	// columns are a List's slices, and sums are its Moments, each in order.
	turnSignature  = "(sums *[6]float64, columns *[6]*float64, count int, u float64, v float64)"
	scoreSignature = "(scores []float32, table *float32, re []float64, im *float64)"

	// Adding rounder leaves the nearest integer in the lowest bits.
	rounder = 3 << 51
	piHigh  = 3.140625
	piLow   = math.Pi - piHigh
	// degree is that of the cosine's series; the sine's is one less.
	degree = 18
)

// The order of a List's slices.
const (
	columnRe = iota
	columnIm
	columnX
	columnY
	columnTurnedRe
	columnTurnedIm
	columnCount
)

// taylor is the coefficient of rⁿ in sin r + cos r.
func taylor(n int) float64 {
	factorial := 1.0
	for k := 2; k <= n; k++ {
		factorial *= float64(k)
	}
	return float64(1-n&2) / factorial
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: phasor FOLDER")
	}
	stem := filepath.Join(os.Args[1], "kernels")
	if err := errors.Join(writeX86(stem), writeNEON(stem)); err != nil {
		log.Fatal(err)
	}
}
