package channel

import (
	"github.com/ucad-dsp/ucad/internal/dsp/fft"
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
	kernels fft.Kernels
	// One of these is the forward transform, and the other is nil.
	transform *fft.Plan
	pruned    *fft.Pruned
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

// transformSize serves channels with up to that many frames between snapshots.
func transformSize(period float64) float64 {
	return max(fft.MinSize, powerOfTwo(minBlockSpans*filterCycles*period))
}

// newFastConvolver serves the filters that have no decimator, and is nil if there are none.
// It is ready once correct has been called.
func newFastConvolver(in Input, kernels fft.Kernels, filters []*Filter) *fastConvolver {
	var bands []passBand
	var longest *design
	var periods []float64
	for i, f := range filters {
		if f.decimator != nil {
			continue
		}
		bands = append(bands, passBand{Filter: f, index: i})
		periods = append(periods, f.period)
		if longest == nil || f.period > longest.period {
			longest = f.design
		}
	}
	if longest == nil {
		return nil
	}
	size := int(transformSize(longest.period))
	c := &fastConvolver{kernels: kernels, elements: in.Channels, size: size, hop: size - 2*longest.delay}
	wanted := c.placeBands(bands)
	if fft.Prunes(in.Channels, float64(size), passedBins(float64(size), periods)) {
		c.pruned = fft.NewPruned(kernels, storedFormat(in.Format), in.Channels, size, wanted)
	} else {
		c.transform = fft.NewPlan(kernels, storedFormat(in.Format), in.Channels, size, nil, wanted...)
	}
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

// groups is how many runs of 16 the elements make.
func (c *fastConvolver) groups() int { return (c.elements + fft.Lanes - 1) / fft.Lanes }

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
		c.filterBlock(parts, slice.at(start), from, to, w)
		from = to
	}
	c.dropEarly(parts)
}

// filterBlock makes the snapshots whose last frames lie from one frame of a block up to another.
func (c *fastConvolver) filterBlock(parts []channelPart, frames []byte, from, to int64, w *Workspace) {
	if c.transform != nil {
		c.transform.Run(&w.transform, frames)
	}
	// The last elements go first, as writing them spills into the next frame.
	for group := c.groups() - 1; group >= 0; group-- {
		if c.pruned != nil {
			c.pruned.Run(&w.transform, frames, group*fft.Lanes)
		}
		var first int64
		for i := range c.batches {
			b := &c.batches[i]
			if i == 0 || b.design != c.batches[i-1].design {
				first = b.needing(from)
				w.picks = b.snapshotRows(w.picks, c.blockStart(from), first, b.needing(to))
			}
			c.filterBatch(parts, b, group, first, w)
		}
	}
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

// filterBatch takes several channels of a small array at once, or one group of
// a large array's elements. The workspace's picks begin with the snapshot first.
func (c *fastConvolver) filterBatch(parts []channelPart, b *batch, group int, first int64, w *Workspace) {
	if len(w.picks) == 0 {
		return
	}
	w.inverse = fft.Resize(w.inverse, b.rows+1)
	for at, picked := range b.picks[group] {
		switch rows := w.inverse[at*fft.Lanes:][:fft.Lanes]; {
		case picked == nil:
			clear(rows)
		case c.pruned != nil:
			c.pruned.Gather(&w.transform, rows, b.gains, picked)
		default:
			c.transform.Gather(&w.transform, rows, b.gains, picked)
		}
	}
	b.inverse.Transform(w.inverse[:b.rows])
	frameBytes, element := c.elements*snapshotBytes, group*fft.Lanes
	lanes := min(fft.Lanes, c.elements-element)
	for place := range b.bands {
		part := &parts[b.bands[place].index]
		dst := part.snapshots[int(first-part.first)*frameBytes+element*snapshotBytes : cap(part.snapshots)]
		c.kernels.Interleave(dst, frameBytes, w.inverse, w.picks, place*lanes, lanes)
	}
}
