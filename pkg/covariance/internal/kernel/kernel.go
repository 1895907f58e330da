// Package kernel holds the inner loops of pkg/covariance: vector kernels that
// read samples in their wire format, and their plain Go twins.
//
// A kernel sees the input as rows, each of one or more whole frames. A run is
// as many neighbouring samples of a row as a vector has lanes. A tile is one
// run and its partners, multiplied lane by lane and summed down the rows.
// Kernels check no bounds; their callers see to those.
package kernel

//go:generate go run -C ../../../../tools/asmgen ./kernel ../../pkg/covariance/internal/kernel

import (
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// FanPartners is the number of partners in a tile of Vector.Fan.
const FanPartners = 4

// Tile places one tile. It is an array, because generated code can name no type.
type Tile = [2 + FanPartners]int32

// NewTile takes offsets in bytes: of the tile's sums among all sums, of its
// first run in a row, and of each partner from the first run.
func NewTile(sums, first int, partners ...int) Tile {
	tile := Tile{int32(sums), int32(first)}
	for p, partner := range partners {
		tile[2+p] = int32(partner)
	}
	return tile
}

// TileFunc adds count rows, stride bytes apart, to the sums of each tile. Those
// are stored quantity by quantity, lane by lane. With each row of each pass it
// prefetches that many more bytes of the rows that follow. It returns the
// number of tiles, from the end of the list, that it left undone. Only kernels
// that can give up use span, and carries, which is scratch of CarryLength.
type TileFunc func(sums *float64, rows *byte, count, stride int, tiles *Tile, tileCount, prefetch, span int, carries *int32) int

// Vector is the kernels of one instruction set for one format.
type Vector struct {
	// Lanes is the number of samples in a run of Pair, LoudPair, Fan and Totals.
	Lanes int
	// MaxRows is as many rows as those take at once: beyond it, integers would
	// overflow and floats would drift.
	MaxRows int
	// Unit is what 1 in their arithmetic decodes to.
	Unit float64

	// Pair sums |a|², Re a·conj(b), Im a·conj(b) and |b|² for a run a and its
	// partner b. It is exact for integers. Where there is a LoudPair, it gives up
	// at the first tile whose sums outgrow 32 bits within one span of rows.
	Pair TileFunc
	// Group, if any, is Pair for a multiple of GroupTiles tiles. It takes that
	// many down the rows together, which reads memory more nearly in order.
	Group      TileFunc
	GroupTiles int
	// LoudPair, if any, is a slower Pair that never gives up, for at most LoudRows rows.
	LoudPair TileFunc
	// Fan, if any, sums |a|², then Re and Im of a·conj(b) for each partner b.
	Fan TileFunc
	// Totals sums Re a and Im a.
	Totals TileFunc

	// BeamLanes and BeamUnit are Lanes and Unit for Beam and Project, which work in float32.
	BeamLanes int
	BeamUnit  float64
	// Beam sets one beam for each row to Σ x·conj(weight); count is a multiple
	// of BeamRows. Each run has a vector of real weights, then one of imaginary
	// weights. Runs follow each other, except that the last is at lastOffset.
	Beam func(beams *complex64, rows *byte, count, stride int, weights *float32, lastOffset int)
	// Project sums Re and Im of x·conj(beam) for the first run, then for one
	// partner, over at most FloatRows rows.
	Project func(sums *float64, rows *byte, count, stride int, tiles *Tile, tileCount int, beams *complex64)

	// Centre decodes samples and subtracts the reference, repeated as need be.
	// Both lengths are positive multiples of CentreLanes. dst may be src.
	Centre func(dst []complex64, src *byte, reference []complex64)
}

const (
	// BeamRows is the number of rows that Beam takes together.
	BeamRows = 4
	// CentreLanes is the number of samples that Centre takes together.
	CentreLanes = 4
	// LoudRows is as many rows of the loudest samples as LoudPair can sum.
	LoudRows = 128
	// CarryLength is four quantities of four tiles of 16 lanes.
	CarryLength = 256
	// FloatRows keeps the rounding error of a float32 sum under about 1e-6.
	FloatRows = 32
)

// For returns the kernels that read a format directly, or nil if there are none.
func For(set isa.Set, format iq.Format) *Vector {
	v := compiled(set, format)
	if v == nil {
		return nil
	}
	switch format {
	case iq.CU8:
		v.Unit, v.MaxRows = 1.0/256, 1<<14
	case iq.CI8:
		v.Unit, v.MaxRows = 1.0/128, 1<<14
	case iq.CI16LE:
		v.Unit, v.MaxRows = 1.0/32768, 2*LoudRows
	default:
		v.Unit, v.BeamUnit, v.MaxRows = 1, 1, FloatRows
		return v
	}
	v.BeamUnit = v.Unit / 65536
	return v
}
