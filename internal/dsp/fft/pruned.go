package fft

import (
	"cmp"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

// PrunedBytesPerBin is a row of a column, one of the sums and one of gains.
const PrunedBytesPerBin = 3 * RowBytes

// Pruned takes some bins of the DFT of a large array, 16 neighbouring elements at
// a time. Each element keeps its lane, so nothing is transposed, and the
// Workspace stays in cache however many elements there are. It is shared like a Plan.
//
// It sees the frames as a matrix with about as many lines as there are bins, and
// transforms its columns. Each wanted bin is then summed directly, with one term from each.
type Pruned struct {
	kernels    Kernels
	format     iq.Format
	frameBytes int
	size       int
	down       *Columns
	// bins are in the order of the rows that they take of a column's transform.
	bins []int
	// terms has one for each column and bin.
	terms [][]term
}

// term is a row, and the factor with which it is added to a sum.
type term struct {
	row     uint32
	twiddle complex64
}

// Prunes reports whether a Pruned takes less time than a Plan for that many bins, within TransformBytes.
func Prunes(elements int, size, bins float64) bool {
	const leastFill = 0.75
	lanes := (elements + Lanes - 1) / Lanes * Lanes
	return float64(elements) >= leastFill*float64(lanes) && bins*PrunedBytesPerBin <= size*float64(elements*complexBytes)
}

// NewPruned plans for a Loadable format, a size that is a power of two from
// MinSize, and at least one bin. They count modulo the size, and none is listed twice.
func NewPruned(kernels Kernels, format iq.Format, elements, size int, bins []int) *Pruned {
	height := maxRunRows
	for height < len(bins) {
		height *= 2
	}
	p := &Pruned{kernels: kernels, format: format, frameBytes: elements * format.SampleBytes(), size: size, down: NewColumns(kernels, height)}
	for _, bin := range bins {
		p.bins = append(p.bins, bin&(size-1))
	}
	slices.SortFunc(p.bins, p.compareBins)
	for column := range size / height {
		terms := make([]term, len(bins))
		for i, bin := range p.bins {
			terms[i] = term{row: uint32(p.down.RowOf(bin % height)), twiddle: root(bin*column%size, size)}
		}
		p.terms = append(p.terms, terms)
	}
	return p
}

func (p *Pruned) compareBins(a, b int) int {
	return cmp.Compare(reversed(a, p.size), reversed(b, p.size))
}

// Run transforms the first frames, for the 16 elements from that one on. Lanes
// beyond the last element hold nothing of use, and need OverreadBytes after the frames.
func (p *Pruned) Run(w *Workspace, frames []byte, firstElement int) {
	w.strip, w.spectra = Resize(w.strip, p.down.length), Resize(w.spectra, len(p.bins))
	clear(w.spectra)
	frames = frames[firstElement*p.format.SampleBytes():]
	for column, terms := range p.terms {
		p.down.loadAndTransform(p.format, w.strip, frames[column*p.frameBytes:], len(p.terms)*p.frameBytes, p.frameBytes)
		p.kernels.accumulate(w.spectra, w.strip, terms)
	}
}

// Set makes one of the 16 rows that Gather fills take a bin that was listed.
func (p *Pruned) Set(picks *Picks, row, bin, gains int) {
	at, _ := slices.BinarySearchFunc(p.bins, bin&(p.size-1), p.compareBins)
	picks[row] = Pick{uint32(at), uint32(gains)}
}

// Gather fills the first 16 rows of dst with weighted bins. The picks are trusted to stay within the gains.
func (p *Pruned) Gather(w *Workspace, dst, gains []Row, picks *Picks) {
	p.kernels.pick(dst, w.spectra, gains, picks)
}
