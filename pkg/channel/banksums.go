package channel

import (
	"math/cmplx"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
)

// flushHops is how many products are summed in float32, before they move to float64.
const flushHops = 256

// sumLayout orders a Bank's sums by term, each a spectrum long. The terms are
// in an order that uses each element's bins soon after they are made.
type sumLayout struct {
	terms []term
	// binAt is the bin of each lane of a spectrum.
	binAt []int32
	// rowOrder lists the rows of a spectrum by their bins.
	rowOrder []int
	rows     int
}

// term is the product of the elements i and j, or else their two powers.
type term struct {
	// pair is the place in the list of pairs, or −1 for powers.
	pair, i, j int
	// fresh lists the elements that no earlier term has.
	fresh []int
}

func newSumLayout(config BankConfig, transform *fft.Plan, size int) sumLayout {
	l := sumLayout{binAt: make([]int32, size)}
	seen := make([]bool, config.Channels)
	// unpaired is an element that waits for another to share its term of powers.
	unpaired := -1
	add := func(t term) {
		for _, n := range []int{t.i, t.j} {
			if !seen[n] {
				seen[n], t.fresh = true, append(t.fresh, n)
			}
		}
		l.terms = append(l.terms, t)
	}
	for p, pair := range config.Pairs {
		add(term{pair: p, i: pair[0], j: pair[1]})
		for _, n := range l.terms[len(l.terms)-1].fresh {
			if unpaired < 0 {
				unpaired = n
				continue
			}
			add(term{pair: -1, i: unpaired, j: n})
			unpaired = -1
		}
	}
	var rest []int
	for n := range seen {
		if !seen[n] || n == unpaired {
			rest = append(rest, n)
		}
	}
	for two := range slices.Chunk(rest, 2) {
		add(term{pair: -1, i: two[0], j: two[len(two)-1]})
	}
	for bin := range size {
		row, lane := transform.Locate(config.sign() * (bin - size/2))
		l.binAt[row*fft.Lanes+lane] = int32(bin)
		if lane == 0 {
			l.rowOrder = append(l.rowOrder, row)
		}
	}
	l.rows = len(l.terms) * size / fft.Lanes
	return l
}

// segment is the sums over those hops of a Slice that belong to one window.
type segment struct {
	// The hops run from first up to end.
	first, end int64
	sums       []fft.Row
	excerpts   []byte
}

// openWindow is what Collect has of a window that is not complete.
type openWindow struct {
	// sums holds that many hops, and the Bins those before, if any were flushed.
	sums     []fft.Row
	hops     int64
	flushed  bool
	excerpts []byte
}

// Process does the bulk of the work on a Slice, which need not be full. Calls
// may overlap, each with arguments of its own.
func (b *Bank) Process(dst *Partial, slice *Slice, workspace *Workspace) {
	dst.segments = dst.segments[:0]
	for hop, end := b.needing(slice.from), b.needing(slice.to); hop < end; {
		dst.segments = extend(dst.segments, len(dst.segments)+1)
		s := &dst.segments[len(dst.segments)-1]
		s.first, s.end = hop, min(end, hop+flushHops, (hop/b.hops+1)*b.hops)
		s.sums = fft.Resize(s.sums, b.sums.rows)
		b.copyExcerpts(s, slice)
		for ; hop < s.end; hop++ {
			b.transform.Begin(&workspace.transform, slice.at(b.startOf(hop)))
			b.addProducts(s.sums, &workspace.transform, hop == s.first)
		}
	}
}

// addProducts finishes a transform, and adds it to the sums or starts them with it.
func (b *Bank) addProducts(sums []fft.Row, w *fft.Workspace, starts bool) {
	rows := b.bins.Count / fft.Lanes
	for i := range b.sums.terms {
		term, own := &b.sums.terms[i], sums[i*rows:][:rows]
		for _, n := range term.fresh {
			b.transform.Finish(w, n)
			b.confineDC(b.transform.Spectrum(w, n))
		}
		if starts {
			clear(own)
		}
		if term.pair < 0 {
			b.kernels.Powers(own, b.transform.Spectrum(w, term.i), b.transform.Spectrum(w, term.j))
		} else {
			b.kernels.Correlate(own, b.transform.Spectrum(w, term.i), b.transform.Spectrum(w, term.j))
		}
	}
}

// confineDC cancels the DC spike in the two bins that overlap the centre one.
// Doing so in every transform follows a spike that drifts. The centre bin and
// the one above it start a spectrum, and the one below it ends it.
func (b *Bank) confineDC(spectrum []fft.Row) {
	first, last := &spectrum[0], &spectrum[len(spectrum)-1]
	first.Set(1, first.At(1)-fft.Times(first.At(0), b.dcLeak))
	last.Set(fft.Lanes-1, last.At(fft.Lanes-1)-fft.Times(first.At(0), complex(real(b.dcLeak), -imag(b.dcLeak))))
}

// excerptsOf is the range of a window's excerpts that a segment has. Excerpt i
// comes from the hop i·hops/Excerpts.
func (b *Bank) excerptsOf(s *segment) (first, end int) {
	count, within := int64(b.config.Excerpts), s.first%b.hops
	return int((within*count + b.hops - 1) / b.hops), int(((within+s.end-s.first)*count + b.hops - 1) / b.hops)
}

func (b *Bank) excerptBytes() int {
	return b.config.ExcerptFrames * b.config.ExcerptChannels * b.bins.ExcerptFormat.SampleBytes()
}

func (b *Bank) copyExcerpts(s *segment, slice *Slice) {
	first, end := b.excerptsOf(s)
	size := b.excerptBytes()
	s.excerpts = fft.Resize(s.excerpts, b.config.Excerpts*size)
	for i := first; i < end; i++ {
		hop := s.first - s.first%b.hops + int64(i)*b.hops/int64(b.config.Excerpts)
		frames := slice.at(b.startOf(hop) + int64(b.length-b.config.ExcerptFrames)/2)
		pickElements(s.excerpts[i*size:][:size], frames, b.config.ExcerptChannels*slice.format.SampleBytes(), slice.frameBytes)
	}
}

// Collect emits the windows that a Partial completes. It must get those of a
// stream in order, and may overlap with calls of Process.
//
// Several equal Banks can take turns at the windows, so that their calls of emit
// overlap. Each is then given every Partial, and takes the windows whose number
// modulo turns is its turn. One Bank alone has turn 0 of 1.
func (b *Bank) Collect(partial *Partial, turn, turns int) {
	for i := range partial.segments {
		if s := &partial.segments[i]; s.first/b.hops%int64(turns) == int64(turn) {
			b.collect(s)
		}
	}
}

func (b *Bank) collect(s *segment) {
	w, ends := &b.window, s.end%b.hops == 0
	if s.first%b.hops == 0 {
		w.hops, w.flushed = 0, false
	}
	b.keepExcerpts(s, ends)
	sums := s.sums
	if w.hops > 0 {
		b.kernels.Add(w.sums, w.sums, s.sums)
		sums = w.sums
	}
	hops := w.hops + s.end - s.first
	switch {
	case ends || hops >= flushHops:
		b.flush(sums)
		hops, w.flushed = 0, true
	case w.hops == 0:
		w.sums = append(w.sums[:0], sums...)
	}
	w.hops = hops
	if !ends {
		return
	}
	b.applyCorrections()
	// Each transform stands for the hop around the middle of the frames that it reads.
	b.bins.Frame = b.startOf(s.end-b.hops) - b.origin + int64((float64(b.length)-b.hopFrames)/2)
	b.bins.Window = s.first / b.hops
	b.emit(&b.bins)
}

// keepExcerpts copies a segment's excerpts, unless they are emitted at once.
func (b *Bank) keepExcerpts(s *segment, ends bool) {
	first, end := b.excerptsOf(s)
	size, kept := b.excerptBytes(), s.excerpts
	if !ends {
		b.window.excerpts = fft.Resize(b.window.excerpts, len(s.excerpts))
		kept = b.window.excerpts
		copy(kept[first*size:], s.excerpts[first*size:end*size])
	}
	for i := first; i < end; i++ {
		b.bins.Excerpts[i] = kept[i*size:][:size]
	}
}

// flush adds float32 sums to the window's means, 16 neighbouring bins at a time.
func (b *Bank) flush(sums []fft.Row) {
	pairs, elements, weight := len(b.config.Pairs), b.config.Channels, 1/float64(b.hops)
	rows := b.bins.Count / fft.Lanes
	// The rows go in the order of their bins, so that the means are written in order.
	for _, r := range b.sums.rowOrder {
		bins := (*[fft.Lanes]int32)(b.sums.binAt[r*fft.Lanes:])
		if !b.window.flushed {
			for _, bin := range bins {
				clear(b.bins.Pairs[int(bin)*pairs:][:pairs])
				clear(b.bins.Powers[int(bin)*elements:][:elements])
			}
		}
		for t := range b.sums.terms {
			term, row := &b.sums.terms[t], &sums[t*rows+r]
			if term.pair >= 0 {
				means := b.bins.Pairs[term.pair:]
				for lane, bin := range bins {
					means[int(bin)*pairs] += complex(weight*float64(row.Re[lane]), weight*float64(row.Im[lane]))
				}
				continue
			}
			// A lone element is both i and j.
			first, second := b.bins.Powers[term.i:], b.bins.Powers[term.j:]
			for lane, bin := range bins {
				at := int(bin) * elements
				first[at], second[at] = first[at]+weight*float64(row.Re[lane]), second[at]+weight*float64(row.Im[lane])
			}
		}
	}
}

func (b *Bank) applyCorrections() {
	if b.corrections == nil {
		return
	}
	pairs, elements := len(b.config.Pairs), b.config.Channels
	for bin := range b.bins.Count {
		corrections := b.corrections[bin*elements:][:elements]
		for p, pair := range b.config.Pairs {
			b.bins.Pairs[bin*pairs+p] *= corrections[pair[0]] * cmplx.Conj(corrections[pair[1]])
		}
		for n, correction := range corrections {
			b.bins.Powers[bin*elements+n] *= real(correction * cmplx.Conj(correction))
		}
	}
}
