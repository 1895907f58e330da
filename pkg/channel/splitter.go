package channel

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
)

const (
	// minBlockSpans is the least length of a transform, in lengths of the longest
	// filter. One of them is overlap, which is computed twice.
	minBlockSpans = 3
	// planBytesPerBin bounds the lists that planning makes.
	planBytesPerBin = 48
)

// Emit receives consecutive snapshots of one channel, as interleaved cf32_le
// frames that are valid during the call. The first of a stream is number 0.
type Emit func(channel int, first int64, frames []byte)

// Splitter filters channels out of a band by fast convolution: one forward
// transform for each element, and a small inverse one for each channel.
//
// A channel yields one snapshot per cycle of its bandwidth. Each is the exact
// output of its band-pass filter at an input frame near the even grid, and is
// not mixed down: that leaves covariances as they are, but suits no demodulator.
type Splitter struct {
	history   *history
	transform *fft.Transform
	filters   []*Filter
	batches   []batch
	hop       int
	emit      Emit
	// rows is the inverse transform; picks lists those of them that are snapshots.
	rows      []fft.Row
	picks     []int
	snapshots []byte
}

// batch is a run of channels of one design, as many as fit the lanes of one
// inverse transform, but at least one.
type batch struct {
	first, count int
	inverse      *fft.Columns
	// next is the snapshot to emit next.
	next int64
}

// Check refuses what NewSplitter would, without building anything.
func Check(in Input, channels []Channel) error {
	_, err := blockSize(in, channels)
	return err
}

func blockSize(in Input, channels []Channel) (int, error) {
	if len(channels) < 1 || len(channels) > MaxChannels {
		return 0, fmt.Errorf("cannot filter %d channels; list 1 to %d", len(channels), MaxChannels)
	}
	narrowestHz, widestHz, totalHz := math.Inf(1), 0.0, 0.0
	for _, c := range channels {
		if err := c.Check(in.Stream); err != nil {
			return 0, err
		}
		narrowestHz, widestHz, totalHz = min(narrowestHz, c.BandwidthHz), max(widestHz, c.BandwidthHz), totalHz+c.BandwidthHz
	}
	size := max(fft.MinSize, powerOfTwo(minBlockSpans*filterCycles*in.SampleRateHz/narrowestHz))
	elements, binsPerHz := float64(in.Channels), size/in.SampleRateHz
	bytes := fft.TransformBytes(elements, size, 0) + size*(elements*historyBytes(in.Format)+planBytesPerBin) +
		inverseSize(size, widestHz*binsPerHz)*(fft.RowBytes+16) + widestHz*binsPerHz*elements*8 + totalHz*binsPerHz*filterBytesPerBin
	return int(size), checkBudget(bytes, narrowestHz, in)
}

// NewSplitter plans for channels that lie in the band, within MaxBytes.
func NewSplitter(in Input, channels []Channel, emit Emit) (*Splitter, error) {
	kernels, err := in.kernels()
	if err != nil {
		return nil, err
	}
	size, err := blockSize(in, channels)
	if err != nil {
		return nil, err
	}
	s := &Splitter{history: newHistory(in.Stream, size), hop: size, emit: emit}
	designs, wanted := map[float64]*design{}, make([]bool, size)
	var bins []int
	for _, c := range channels {
		if designs[c.BandwidthHz] == nil {
			designs[c.BandwidthHz] = newDesign(in.SampleRateHz/c.BandwidthHz, size)
		}
		f := newFilter(designs[c.BandwidthHz], float64(in.sign())*(c.FrequencyHz-in.CenterHz)/in.SampleRateHz, size)
		for bin := f.lowest; bin <= f.highest; bin++ {
			if !wanted[bin&(size-1)] {
				wanted[bin&(size-1)], bins = true, append(bins, bin)
			}
		}
		s.filters = append(s.filters, f)
	}
	s.transform = fft.NewTransform(kernels, s.history.format, in.Channels, size, nil, bins...)
	var rows, snapshots int
	for _, f := range s.filters {
		f.connect(s.transform, size)
		s.hop, rows, snapshots = min(s.hop, size-2*f.delay), max(rows, f.rows), max(snapshots, int(float64(size)/f.period)+2)
	}
	s.rows, s.picks, s.snapshots = make([]fft.Row, rows), make([]int, snapshots), make([]byte, 8*snapshots*in.Channels)
	s.formBatches(kernels)
	return s, nil
}

func (s *Splitter) formBatches(kernels fft.Kernels) {
	inverses := map[int]*fft.Columns{}
	for i, f := range s.filters {
		if i > 0 && f.design == s.filters[i-1].design {
			if last := &s.batches[len(s.batches)-1]; (last.count+1)*s.history.elements <= fft.Lanes {
				last.count++
				continue
			}
		}
		if inverses[f.rows] == nil {
			inverses[f.rows] = fft.NewColumns(kernels, f.rows)
		}
		s.batches = append(s.batches, batch{first: i, count: 1, inverse: inverses[f.rows]})
	}
}

// Filter describes a channel, by its place in the list.
func (s *Splitter) Filter(channel int) *Filter { return s.filters[channel] }

// Due is how many more frames it takes until snapshots are emitted.
func (s *Splitter) Due() int { return s.history.missing() }

// Write takes whole frames that continue those before.
func (s *Splitter) Write(frames []byte) {
	s.history.feed(frames, func() {
		s.filterBlock()
		s.history.drop(s.hop)
	})
}

// End emits every snapshot that the frames so far fully determine, and forgets
// them. The next Write starts a new stream.
func (s *Splitter) End() {
	if s.history.held > 0 {
		s.history.pad()
		s.filterBlock()
	}
	s.history.reset()
	for i := range s.batches {
		s.batches[i].next = 0
	}
}

func (s *Splitter) filterBlock() {
	s.transform.Run(s.history.data)
	for i := range s.batches {
		b := &s.batches[i]
		f, start := s.filters[b.first], s.history.start
		picks := s.picks[:max(0, f.firstFrom(start+int64(s.history.held-f.delay))-b.next)]
		for j := range picks {
			picks[j] = b.inverse.RowOf(int(f.FrameOf(b.next+int64(j))-start) >> f.stepBits)
		}
		if len(picks) > 0 {
			s.filterBatch(b, picks)
			b.next += int64(len(picks))
		}
	}
}

// filterBatch takes several channels of a small array at once, or a large array 16 elements at a time.
func (s *Splitter) filterBatch(b *batch, picks []int) {
	elements, filters := s.history.elements, s.filters[b.first:][:b.count]
	rows := s.rows[:filters[0].rows]
	for element := 0; element < elements; element += fft.Lanes {
		lanes := min(fft.Lanes, elements-element)
		clear(rows)
		for i, f := range filters {
			for lane := range lanes {
				f.apply(rows, i*lanes+lane, s.transform.Spectrum(element+lane))
			}
		}
		b.inverse.Transform(rows)
		for i := range filters {
			for j, pick := range picks {
				encode(s.snapshots[8*(j*elements+element):], rows[pick].Re[i*lanes:][:lanes], rows[pick].Im[i*lanes:])
			}
			if element+lanes == elements {
				s.emit(b.first+i, b.next, s.snapshots[:8*len(picks)*elements])
			}
		}
	}
}

func encode(dst []byte, re, im []float32) {
	for n, imaginary := range im[:len(re)] {
		binary.LittleEndian.PutUint64(dst[8*n:], uint64(math.Float32bits(re[n]))|uint64(math.Float32bits(imaginary))<<32)
	}
}
