package fft

import (
	"math/bits"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// MinSize is the shortest transform.
	MinSize = Lanes * Lanes
	// Stretches is the length of a long window, in transforms.
	Stretches = 4
	// maxRunRows stay in the first-level cache from one pass to the next.
	maxRunRows = 128
	// aheadBytes along each line of the input are prefetched, for the strips to come.
	aheadBytes = 128
)

// Plan takes the DFT of every element of interleaved frames. It is never
// written to, so several goroutines may use it, each with its own Workspace.
//
// It sees the frames as a matrix, width frames to the line, and transforms its
// columns 16 at a time, whichever elements they belong to. The transposition
// before the second half of the four-step method then parts the elements for free.
// That half works on groups of bins: 16 neighbours, and those a multiple of height away.
type Plan struct {
	kernels       Kernels
	format        iq.Format
	height, width int
	elements      int
	down, across  *Columns
	strips        []strip
	twiddles      []Row
	// straight keeps each lane in its place, and turns it by the first twiddles, which are all 1.
	straight [Lanes]route
	// groups lists those that hold wanted bins.
	groups []int
	// elementRows includes a spare row, lest all spectra fall in one cache set.
	elementRows int
	// stretchLines part the stretches of the window. A short one has 0, and no weight in the later ones.
	stretchLines int
}

// strip is 16 columns of the matrix.
type strip struct {
	routes [Lanes]route
	// window has the weights for each line, if there is one.
	window []weights
}

// Workspace holds a Plan's results. It grows to the largest that uses it.
type Workspace struct{ strip, spectra []Row }

// TransformBytes bounds the memory of a Plan and its Workspace, with a window of that many stretches.
func TransformBytes(elements, size, stretches float64) float64 {
	return size * (elements*(9+4*stretches) + 16)
}

// NewPlan plans for a Loadable format, and a size that is a power of two
// from MinSize. A window, if given, is size long or Stretches times that. The
// latter is folded onto size, which makes a polyphase filter bank.
// If bins are listed, Run skips what only others need.
func NewPlan(kernels Kernels, format iq.Format, elements, size int, window []float64, bins ...int) *Plan {
	width := chooseWidth(size, len(bins))
	height := size / width
	p := &Plan{
		kernels: kernels, format: format, height: height, width: width, elements: elements,
		down: NewColumns(kernels, height), across: NewColumns(kernels, width),
		strips: make([]strip, width*elements/Lanes), twiddles: make([]Row, size/Lanes), elementRows: size/Lanes + 1,
	}
	for bin := range height {
		for column := range width {
			p.twiddles[bin/Lanes*width+column].Set(bin%Lanes, root(bin*column, size))
		}
	}
	for group := range height / Lanes {
		if len(bins) == 0 || slices.ContainsFunc(bins, func(bin int) bool { return bin&(height-1)/Lanes == group }) {
			p.groups = append(p.groups, group)
		}
	}
	for position := range width * elements {
		column := position / elements
		p.strips[position/Lanes].routes[position%Lanes] = route{to: uint32(position%elements*p.elementRows + column), twiddle: uint32(column)}
	}
	for lane := range p.straight {
		p.straight[lane].to = uint32(lane)
	}
	if window != nil {
		p.spreadWindow(window)
	}
	return p
}

func chooseWidth(size, wantedBins int) int {
	width := 1 << (bits.TrailingZeros(uint(size)) / 2)
	if wantedBins > 0 && wantedBins <= size/width && width > Lanes {
		return width / 2 // In a taller matrix, few bins leave more to skip.
	}
	return width
}

// spreadWindow gives each lane its weights. Strips within one frame share them.
func (p *Plan) spreadWindow(window []float64) {
	if len(window) > p.height*p.width {
		p.stretchLines = p.height
	}
	for s := range p.strips {
		current := &p.strips[s]
		if s > 0 && p.strips[s-1].routes[0].twiddle == current.routes[Lanes-1].twiddle {
			current.window = p.strips[s-1].window
			continue
		}
		current.window = make([]weights, p.height)
		for line := range len(window) / p.width {
			for lane, way := range &current.routes {
				current.window[line%p.height][line/p.height][lane] = float32(window[line*p.width+int(way.twiddle)])
			}
		}
	}
}

// Run transforms the first frames: as many as the size, or as the window is long.
func (p *Plan) Run(w *Workspace, frames []byte) {
	p.Begin(w, frames)
	for n := range p.elements {
		p.Finish(w, n)
	}
}

// Begin is the first half of Run. A caller that does the second can use each spectrum while it is in cache.
func (p *Plan) Begin(w *Workspace, frames []byte) {
	w.strip, w.spectra = Resize(w.strip, p.height), Resize(w.spectra, p.elements*p.elementRows)
	stripBytes, groups := Lanes*p.format.SampleBytes(), p.height/Lanes
	lineBytes := stripBytes * len(p.strips)
	for s := range p.strips {
		current := &p.strips[s]
		if current.window == nil {
			p.down.loadAndTransform(p.format, w.strip, frames[s*stripBytes:], lineBytes, aheadBytes)
		} else {
			p.kernels.fold(p.format, w.strip, frames[s*stripBytes:], lineBytes, current.window, p.stretchLines*lineBytes)
			p.down.Transform(w.strip)
		}
		for _, group := range p.groups {
			first := group * p.width
			p.kernels.transpose(w.spectra[first:], p.twiddles[first:], w.strip[reversed(group, groups):], groups, &current.routes)
		}
	}
}

// Finish completes an element's Spectrum.
func (p *Plan) Finish(w *Workspace, element int) {
	spectrum := p.Spectrum(w, element)
	if len(p.groups)*p.width == len(spectrum) && len(spectrum) <= maxRunRows {
		p.across.Transform(spectrum)
		return
	}
	for _, group := range p.groups {
		p.across.Transform(spectrum[group*p.width:][:p.width])
	}
}

// Spectrum holds an element's bins after Run, in the order that Locate gives.
func (p *Plan) Spectrum(w *Workspace, element int) []Row {
	return w.spectra[element*p.elementRows:][:p.elementRows-1]
}

// Locate finds a bin in a Spectrum. Bins count modulo the size, so they may be negative.
func (p *Plan) Locate(bin int) (row, lane int) {
	bin &= p.height*p.width - 1
	return bin%p.height/Lanes*p.width + p.across.RowOf(bin/p.height), bin % Lanes
}

// Resize returns that many values, of no particular content, in the old memory if they fit.
func Resize[T any](buffer []T, length int) []T {
	if cap(buffer) < length {
		return make([]T, length)
	}
	return buffer[:length]
}
