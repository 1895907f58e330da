package channel

import (
	"encoding/binary"
	"math"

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
}

// passBand is the bins that one channel takes.
type passBand struct {
	*Filter
	// index is the channel's place in the list.
	index  int
	lowest int
	bins   []passedBin
	// corrections are by element, then bin. They are nil without a response.
	corrections []complex64
}

// passedBin goes from a row and lane of the spectrum to a row of the inverse transform.
type passedBin struct {
	row, lane, to uint32
	gain          float32
}

// transformSize serves channels with up to that many frames between snapshots.
func transformSize(period float64) float64 {
	return max(fft.MinSize, powerOfTwo(minBlockSpans*filterCycles*period))
}

// newFastConvolver serves the filters that have no decimator, and is nil if there are none.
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
	c := &fastConvolver{elements: in.Channels, size: size, hop: size - 2*longest.delay}
	c.transform = fft.NewPlan(kernels, storedFormat(in.Format), in.Channels, size, nil, c.placeBands(bands)...)
	inverses := map[int]*fft.Columns{}
	for _, band := range bands {
		rows := size >> band.stepBits
		c.connect(&band, rows)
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

// placeBands gives each band its run of bins, and lists those that any band takes.
func (c *fastConvolver) placeBands(bands []passBand) (wanted []int) {
	listed := make([]bool, c.size)
	for i := range bands {
		band := &bands[i]
		band.lowest = int(math.Floor((band.centre - band.reach()) * float64(c.size)))
		highest := min(band.lowest+c.size-1, int(math.Ceil((band.centre+band.reach())*float64(c.size))))
		band.bins = make([]passedBin, highest-band.lowest+1)
		for bin := band.lowest; bin <= highest; bin++ {
			if !listed[bin&(c.size-1)] {
				listed[bin&(c.size-1)], wanted = true, append(wanted, bin)
			}
		}
	}
	return wanted
}

// connect finds a band's bins in the transform, and their gains.
func (c *fastConvolver) connect(band *passBand, inverseRows int) {
	for i := range band.bins {
		bin := band.lowest + i
		row, lane := c.transform.Locate(bin)
		gain := gainAt(band.taps, float64(bin)/float64(c.size)-band.centre) / float64(c.size)
		// With its input in reverse order, a forward transform is an inverse one.
		band.bins[i] = passedBin{uint32(row), uint32(lane), uint32(-bin & (inverseRows - 1)), float32(gain)}
	}
}

func (c *fastConvolver) correct(response *iq.Response) {
	for _, b := range c.batches {
		for i := range b.bands {
			band := &b.bands[i]
			band.corrections = nil
			for n := 0; response != nil && n < c.elements; n++ {
				for k := range band.bins {
					cycles := math.Remainder(float64(band.lowest+k)/float64(c.size), 1)
					band.corrections = append(band.corrections, complex64(response.Correction(n, cycles)))
				}
			}
		}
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
			part.snapshots = fft.Resize(part.snapshots, most*c.elements*snapshotBytes)[:int(end-first)*c.elements*snapshotBytes]
		}
	}
	for from := slice.from; from < slice.to; {
		start := c.blockStart(from)
		to := min(slice.to, start+int64(c.size))
		slice.silence(to, start+int64(c.size))
		c.transform.Run(&w.transform, slice.at(start))
		for i := range c.batches {
			b := &c.batches[i]
			first, end := b.needing(from), b.needing(to)
			w.picks = fft.Resize(w.picks, b.rows)[:end-first]
			for j := range w.picks {
				w.picks[j] = b.inverse.RowOf(int(b.bands[0].FrameOf(first+int64(j))-start) >> b.stepBits)
			}
			c.filterBatch(parts, b, first, w)
		}
		from = to
	}
	c.dropEarly(parts)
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
	w.inverse = fft.Resize(w.inverse, b.rows)
	frameBytes := c.elements * snapshotBytes
	for element := 0; element < c.elements && len(w.picks) > 0; element += fft.Lanes {
		lanes := min(fft.Lanes, c.elements-element)
		clear(w.inverse)
		for i := range b.bands {
			for lane := range lanes {
				b.bands[i].apply(w.inverse, i*lanes+lane, element+lane, c.transform.Spectrum(&w.transform, element+lane))
			}
		}
		b.inverse.Transform(w.inverse)
		for i, band := range b.bands {
			part := &parts[band.index]
			dst := part.snapshots[int(first-part.first)*frameBytes+element*snapshotBytes:]
			for j, pick := range w.picks {
				encode(dst[j*frameBytes:], w.inverse[pick].Re[i*lanes:][:lanes], w.inverse[pick].Im[i*lanes:])
			}
		}
	}
}

// apply puts one element's filtered bins into a lane of the inverse transform.
func (p *passBand) apply(rows []fft.Row, lane, element int, spectrum []fft.Row) {
	lane &= fft.Lanes - 1
	if p.corrections == nil {
		for _, bin := range p.bins {
			from, to := &spectrum[bin.row], &rows[bin.to]
			to.Re[lane], to.Im[lane] = from.Re[bin.lane%fft.Lanes]*bin.gain, from.Im[bin.lane%fft.Lanes]*bin.gain
		}
		return
	}
	corrections := p.corrections[element*len(p.bins):][:len(p.bins)]
	for k, bin := range p.bins {
		z := fft.Times(spectrum[bin.row].At(int(bin.lane%fft.Lanes)), corrections[k])
		rows[bin.to].Set(lane, complex(real(z)*bin.gain, imag(z)*bin.gain))
	}
}

func encode(dst []byte, re, im []float32) {
	for n, imaginary := range im[:len(re)] {
		binary.LittleEndian.PutUint64(dst[snapshotBytes*n:], uint64(math.Float32bits(re[n]))|uint64(math.Float32bits(imaginary))<<32)
	}
}
