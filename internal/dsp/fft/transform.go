package fft

import (
	"math/bits"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

// MinSize is the shortest Transform.
const MinSize = Lanes * Lanes

// Transform takes the DFT of every element of interleaved frames.
//
// It sees the frames as a matrix, width frames to the line, and transforms its
// columns 16 at a time, whichever elements they belong to. The transposition
// before the second half of the four-step method then parts the elements for free.
type Transform struct {
	kernels       Kernels
	format        iq.Format
	height, width int
	elements      int
	down, across  *Columns
	// strip holds 16 columns; taken, their next stretch when a window is folded.
	strip, taken []Row
	weights      []Weights // by strip, stretch, then line
	routes       [][Lanes]route
	twiddles     []Row
	// groups lists the wanted runs of 16 bins, modulo height.
	groups []int
	// spectra has a spare row after each element, lest all fall in one cache set.
	spectra     []Row
	elementRows int
}

// TransformBytes bounds the memory of a Transform with a window of that many stretches.
func TransformBytes(elements, size, stretches float64) float64 {
	return size * (elements*(9+4*stretches) + 16)
}

// NewTransform plans for a Loadable format, and a size that is a power of two
// from MinSize. A window, if given, is a multiple of size long: that many
// frames are weighted and folded onto size, which makes a polyphase filter bank.
// If bins are listed, Run skips what only others need.
func NewTransform(kernels Kernels, format iq.Format, elements, size int, window []float64, bins ...int) *Transform {
	width := 1 << (bits.TrailingZeros(uint(size)) / 2)
	if len(bins) > 0 && len(bins) <= size/width && width > Lanes {
		width /= 2 // In a taller matrix, few bins leave more to skip.
	}
	height := size / width
	t := &Transform{
		kernels: kernels, format: format, height: height, width: width, elements: elements,
		down: NewColumns(kernels, height), across: NewColumns(kernels, width),
		strip: make([]Row, height), taken: make([]Row, height),
		routes: make([][Lanes]route, width*elements/Lanes), twiddles: make([]Row, size/Lanes),
		spectra: make([]Row, elements*(size/Lanes+1)), elementRows: size/Lanes + 1,
	}
	for bin := range height {
		for column := range width {
			t.twiddles[bin/Lanes*width+column].Set(bin%Lanes, root(bin*column, size))
		}
	}
	for group := range height / Lanes {
		if len(bins) == 0 || slices.ContainsFunc(bins, func(bin int) bool { return bin&(height-1)/Lanes == group }) {
			t.groups = append(t.groups, group)
		}
	}
	lines := len(window) / width
	t.weights = make([]Weights, len(t.routes)*lines)
	for position := range width * elements {
		strip, lane, column := position/Lanes, position%Lanes, position/elements
		t.routes[strip][lane] = route{to: uint32(position%elements*t.elementRows + column), twiddle: uint32(column)}
		for line := range lines {
			t.weights[strip*lines+line][lane] = float32(window[line*width+column])
		}
	}
	return t
}

// Run transforms the first frames: as many as the size, or as the window is long.
func (t *Transform) Run(frames []byte) {
	stripBytes, groups := Lanes*t.format.SampleBytes(), t.height/Lanes
	for s := range t.routes {
		t.loadStrip(s, frames[s*stripBytes:], stripBytes*len(t.routes))
		t.down.Transform(t.strip)
		for _, group := range t.groups {
			first := group * t.width
			t.kernels.transpose(t.spectra[first:], t.twiddles[first:], t.strip[reversed(group, groups):], groups, &t.routes[s])
		}
	}
	for n := range t.elements {
		for _, group := range t.groups {
			t.across.Transform(t.Spectrum(n)[group*t.width:])
		}
	}
}

func (t *Transform) loadStrip(s int, src []byte, lineBytes int) {
	lines := len(t.weights) / len(t.routes)
	if lines == 0 {
		t.kernels.load(t.format, t.strip, src, lineBytes)
		return
	}
	clear(t.strip)
	for line := 0; line < lines; line += t.height {
		t.kernels.load(t.format, t.taken, src[line*lineBytes:], lineBytes)
		t.kernels.weigh(t.strip, t.taken, t.weights[s*lines+line:])
	}
}

// Spectrum holds an element's bins after Run, in the order that Locate gives.
func (t *Transform) Spectrum(element int) []Row {
	return t.spectra[element*t.elementRows:][:t.elementRows-1]
}

// Locate finds a bin in a Spectrum. Bins count modulo the size, so they may be negative.
func (t *Transform) Locate(bin int) (row, lane int) {
	bin &= t.height*t.width - 1
	return bin%t.height/Lanes*t.width + t.across.RowOf(bin/t.height), bin % Lanes
}
