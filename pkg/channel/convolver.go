package channel

import (
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// minBlockSpans is the least length of a transform, in lengths of the longest
	// filter. One of them is overlap, which is computed twice.
	minBlockSpans = 3
	// planBytesPerBin bounds the lists that planning makes.
	planBytesPerBin = 48
	// filterBytesPerBin bounds a filter's memory for each bin of its bandwidth.
	filterBytesPerBin = 48
)

// fastConvolver filters by overlap-save: one forward transform for each
// element, and a small inverse one for each channel.
type fastConvolver struct {
	kernels   fft.Kernels
	transform *fft.Plan
	elements  int
	// Each block is size frames long, and ends at a multiple of hop.
	size, hop int
	batches   []batch
}

// batch is a run of channels of one design, as many as fit the lanes of one
// inverse transform, but at least one.
type batch struct {
	*design
	bands []passBand
	// inverse has a row for each step of a block.
	inverse *fft.Columns
	rows    int
	// picks fill those rows, 16 at a time and for 16 elements at a time. They are nil where no bin passes.
	picks [][]*fft.Picks
	// gains starts with a row of zeros.
	gains []fft.Row
}

// passBand is the bins that one channel takes.
type passBand struct {
	*Filter
	// index is the channel's place in the list.
	index int
	// gains start at the bin lowest.
	lowest int
	gains  []float32
}

// transformSize serves channels with up to that many frames between snapshots.
func transformSize(period float64) float64 {
	return max(fft.MinSize, powerOfTwo(minBlockSpans*filterCycles*period))
}

// newFastConvolver serves the filters that have no decimator, and is nil if there are none.
// It is ready once correct has been called.
func newFastConvolver(in Input, kernels fft.Kernels, filters []*Filter) *fastConvolver {
	var bands []passBand
	var longest *design
	for i, f := range filters {
		if f.decimator != nil {
			continue
		}
		bands = append(bands, passBand{Filter: f, index: i})
		if longest == nil || f.period > longest.period {
			longest = f.design
		}
	}
	if longest == nil {
		return nil
	}
	size := int(transformSize(longest.period))
	c := &fastConvolver{kernels: kernels, elements: in.Channels, size: size, hop: size - 2*longest.delay}
	c.transform = fft.NewPlan(kernels, storedFormat(in.Format), in.Channels, size, nil, c.placeBands(bands)...)
	inverses := map[int]*fft.Columns{}
	for _, band := range bands {
		rows := size >> band.stepBits
		if inverses[rows] == nil {
			inverses[rows] = fft.NewColumns(kernels, rows)
		}
		if !c.lastBatchTakes(band.design) {
			c.batches = append(c.batches, batch{design: band.design, inverse: inverses[rows], rows: rows})
		}
		last := &c.batches[len(c.batches)-1]
		last.bands = append(last.bands, band)
	}
	return c
}

func (c *fastConvolver) lastBatchTakes(d *design) bool {
	if len(c.batches) == 0 {
		return false
	}
	last := &c.batches[len(c.batches)-1]
	return last.design == d && (len(last.bands)+1)*c.elements <= fft.Lanes
}

// placeBands gives each band its run of bins and their gains, and lists those that any band takes.
func (c *fastConvolver) placeBands(bands []passBand) (wanted []int) {
	listed := make([]bool, c.size)
	for i := range bands {
		band := &bands[i]
		band.lowest = int(math.Floor((band.centre - band.reach()) * float64(c.size)))
		highest := min(band.lowest+c.size-1, int(math.Ceil((band.centre+band.reach())*float64(c.size))))
		band.gains = make([]float32, highest-band.lowest+1)
		for bin := band.lowest; bin <= highest; bin++ {
			band.gains[bin-band.lowest] = float32(gainAt(band.taps, float64(bin)/float64(c.size)-band.centre) / float64(c.size))
			if !listed[bin&(c.size-1)] {
				listed[bin&(c.size-1)], wanted = true, append(wanted, bin)
			}
		}
	}
	return wanted
}

// correct plans how each batch gathers its bins, with a response or none.
func (c *fastConvolver) correct(response *iq.Response) {
	for i := range c.batches {
		b := &c.batches[i]
		b.gains, b.picks = make([]fft.Row, 1), make([][]*fft.Picks, (c.elements+fft.Lanes-1)/fft.Lanes)
		for group := range b.picks {
			b.picks[group] = make([]*fft.Picks, b.rows/fft.Lanes)
		}
		for place := range b.bands {
			var firstGains int
			for n := range c.elements {
				// Without a response, all elements share their gains.
				if n == 0 || response != nil {
					firstGains = len(b.gains)
					b.gains = c.appendGains(b.gains, &b.bands[place], response, n)
				}
				c.pickBins(b, place, n, firstGains)
			}
		}
	}
}

// span is the first of the 16 bins that hold the band's lowest, and the number of such rows that the band has.
func (c *fastConvolver) span(band *passBand) (first, rows int) {
	first = band.lowest &^ (fft.Lanes - 1)
	return first, min(c.size, band.lowest-first+len(band.gains)+fft.Lanes-1) / fft.Lanes
}

func (c *fastConvolver) appendGains(gains []fft.Row, band *passBand, response *iq.Response, element int) []fft.Row {
	first, count := c.span(band)
	rows := make([]fft.Row, count)
	for i, gain := range band.gains {
		bin, corrected := band.lowest+i, complex(gain, 0)
		if response != nil {
			corrected *= complex64(response.Correction(element, math.Remainder(float64(bin)/float64(c.size), 1)))
		}
		// A band as wide as the transform ends in the row in which it began.
		rows[(bin-first)/fft.Lanes%count].Set((bin-first)%fft.Lanes, corrected)
	}
	return append(gains, rows...)
}

// pickBins sends an element's bins of one band to their lane of the inverse transform.
func (c *fastConvolver) pickBins(b *batch, place, element, firstGains int) {
	first, count := c.span(&b.bands[place])
	picks, lane := b.picks[element/fft.Lanes], place*c.elements+element%fft.Lanes
	for row := range count {
		bin := first + row*fft.Lanes
		at := bin & (b.rows - 1) / fft.Lanes
		if picks[at] == nil {
			picks[at] = new(fft.Picks)
		}
		c.transform.Set(picks[at], lane, element, bin, firstGains+row)
	}
}

// blockStart is the first frame of the block to which a frame is new.
func (c *fastConvolver) blockStart(frame int64) int64 {
	return (frame/int64(c.hop)+1)*int64(c.hop) - int64(c.size)
}

// process makes the snapshots whose last frames are new in the slice.
func (c *fastConvolver) process(parts []channelPart, slice *Slice, w *Workspace) {
	for _, b := range c.batches {
		first, end := b.needing(slice.from), b.needing(slice.to)
		for _, band := range b.bands {
			part := &parts[band.index]
			part.first = first
			most := int(float64(slice.end-slice.from)/b.period) + 2
			part.snapshots = fft.Resize(part.snapshots, most*c.elements*snapshotBytes+fft.OverreadBytes)[:int(end-first)*c.elements*snapshotBytes]
		}
	}
	for from := slice.from; from < slice.to; {
		start := c.blockStart(from)
		to := min(slice.to, start+int64(c.size))
		slice.silence(to, start+int64(c.size))
		c.transform.Run(&w.transform, slice.at(start))
		var first int64
		for i := range c.batches {
			b := &c.batches[i]
			if i == 0 || b.design != c.batches[i-1].design {
				first = b.needing(from)
				w.picks = b.snapshotRows(w.picks, start, first, b.needing(to))
			}
			c.filterBatch(parts, b, first, w)
		}
		from = to
	}
	c.dropEarly(parts)
}

// snapshotRows lists where the inverse transform of the block at start has the snapshots from first up to end.
func (b *batch) snapshotRows(rows []int, start, first, end int64) []int {
	rows = fft.Resize(rows, b.rows)[:end-first]
	for j := range rows {
		step := int(b.bands[0].FrameOf(first+int64(j))-start) >> b.stepBits
		// Read backwards, a forward transform is an inverse one.
		rows[j] = b.inverse.RowOf(-step & (b.rows - 1))
	}
	return rows
}

// needing is the first snapshot that needs the frame, or a later one.
func (b *batch) needing(frame int64) int64 { return b.bands[0].firstFrom(frame - int64(b.delay)) }

// dropEarly removes the snapshots from before a channel was added.
func (c *fastConvolver) dropEarly(parts []channelPart) {
	for _, b := range c.batches {
		for _, band := range b.bands {
			part := &parts[band.index]
			if part.first < band.first {
				early := min(len(part.snapshots), int(band.first-part.first)*c.elements*snapshotBytes)
				part.first, part.snapshots = band.first, part.snapshots[:copy(part.snapshots, part.snapshots[early:])]
			}
		}
	}
}

// filterBatch takes several channels of a small array at once, or a large array
// 16 elements at a time. The workspace's picks begin with the snapshot first.
func (c *fastConvolver) filterBatch(parts []channelPart, b *batch, first int64, w *Workspace) {
	if len(w.picks) == 0 {
		return
	}
	w.inverse = fft.Resize(w.inverse, b.rows+1)
	frameBytes := c.elements * snapshotBytes
	// The last elements go first, as writing them spills into the next frame.
	for group, picks := range slices.Backward(b.picks) {
		for at, picked := range picks {
			if rows := w.inverse[at*fft.Lanes:][:fft.Lanes]; picked == nil {
				clear(rows)
			} else {
				c.transform.Gather(&w.transform, rows, b.gains, picked)
			}
		}
		b.inverse.Transform(w.inverse[:b.rows])
		element := group * fft.Lanes
		lanes := min(fft.Lanes, c.elements-element)
		for place := range b.bands {
			part := &parts[b.bands[place].index]
			dst := part.snapshots[int(first-part.first)*frameBytes+element*snapshotBytes : cap(part.snapshots)]
			c.kernels.Interleave(dst, frameBytes, w.inverse, w.picks, place*lanes, lanes)
		}
	}
}
