// Command kernel writes the assembly of pkg/covariance/internal/kernel into the folder named
// by its argument.
package main

import (
	"errors"
	"log"
	"os"
	"path/filepath"
)

const generator = "tools/asmgen/kernel"

// format is a wire format, as it stands in a kernel's name.
type format string

const (
	cu8  format = "CU8"
	ci8  format = "CI8"
	ci16 format = "CI16"
	cf32 format = "CF32"
)

func formats() []format { return []format{cu8, ci8, ci16, cf32} }

func (f format) sampleBytes() int { return map[format]int{cu8: 2, ci8: 2, ci16: 4, cf32: 8}[f] }

// The layout of kernel.Tile, which is six int32.
const (
	tileSums     = 0
	tileFirst    = 4
	tilePartners = 8
	tileBytes    = 24
)

// shape says which sums a tile makes. They are stored in this order: the first
// run's power, the real and imaginary product with each partner, and then the
// partner's power if there is only one.
type shape struct {
	name                 string
	partners, quantities int
	// together is the number of tiles that go down the rows side by side.
	together int
}

func pair() shape   { return shape{name: "pair", partners: 1, quantities: 4, together: 1} }
func totals() shape { return shape{name: "totals", quantities: 2, together: 1} }
func fan() shape    { return shape{name: "fan", partners: 4, quantities: 9, together: 1} }

func (s shape) hasPartnerPower() bool { return s.partners == 1 }

// The signatures are those of the function types in pkg/covariance/internal/kernel.
const (
	tileSignature    = "func(sums *float64, rows *byte, count int, stride int, tiles *[6]int32, tileCount int, prefetch int, span int, carries *int32) int"
	projectSignature = "func(sums *float64, rows *byte, count int, stride int, tiles *[6]int32, tileCount int, beams *complex64)"
	beamSignature    = "func(beams *complex64, rows *byte, count int, stride int, weights *float32, lastOffset int)"
	centreSignature  = "func(dst []complex64, src *byte, reference []complex64)"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: kernel FOLDER")
	}
	stem := filepath.Join(os.Args[1], "kernels")
	if err := errors.Join(writeX86(stem), writeNEON(stem)); err != nil {
		log.Fatal(err)
	}
}
