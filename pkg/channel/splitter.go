package channel

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/ucad-dsp/ucad/internal/fft"
)

// minBlockSpans is the least length of a transform, in lengths of the longest
// filter. One of them is overlap, which is computed twice.
const minBlockSpans = 3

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
	hop       int
	emit      Emit
	rows      []fft.Row
	snapshots []byte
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
	bytes := fft.TransformBytes(elements, size, 0) + size*elements*historyBytes(in.Format) +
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
	s.transform = fft.NewTransform(kernels, s.history.format, in.Channels, size, nil)
	designs, inverses := map[float64]*design{}, map[int]*fft.Columns{}
	var bins []int
	var rows, snapshots int
	for _, c := range channels {
		d := designs[c.BandwidthHz]
		if d == nil {
			d = newDesign(in.SampleRateHz/c.BandwidthHz, size)
			designs[c.BandwidthHz] = d
		}
		if inverses[d.rows] == nil {
			inverses[d.rows] = fft.NewColumns(kernels, d.rows)
		}
		filter := &Filter{design: d, inverse: inverses[d.rows]}
		bins = append(bins, filter.tune(float64(in.sign())*(c.FrequencyHz-in.CenterHz)/in.SampleRateHz, size, s.transform)...)
		s.filters = append(s.filters, filter)
		s.hop, rows, snapshots = min(s.hop, size-2*d.delay), max(rows, d.rows), max(snapshots, int(float64(size)/d.period)+2)
	}
	s.transform.Keep(bins)
	s.rows, s.snapshots = make([]fft.Row, rows), make([]byte, 8*snapshots*in.Channels)
	return s, nil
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
	for _, filter := range s.filters {
		filter.next = 0
	}
}

func (s *Splitter) filterBlock() {
	s.transform.Run(s.history.data)
	start, elements := s.history.start, s.history.elements
	for channel, f := range s.filters {
		first := f.next
		f.next = f.firstFrom(start + int64(s.history.held-f.delay))
		if f.next == first {
			continue
		}
		for element := 0; element < elements; element += fft.Lanes {
			lanes := min(fft.Lanes, elements-element)
			s.invert(f, element, lanes)
			for i := first; i < f.next; i++ {
				row := &s.rows[f.inverse.RowOf(int(f.FrameOf(i)-start)>>f.stepBits)]
				frame := s.snapshots[8*(int(i-first)*elements+element):]
				for lane := range lanes {
					binary.LittleEndian.PutUint64(frame[8*lane:], uint64(math.Float32bits(row.Re[lane]))|uint64(math.Float32bits(row.Im[lane]))<<32)
				}
			}
		}
		s.emit(channel, first, s.snapshots[:8*int(f.next-first)*elements])
	}
}

// invert leaves a channel's output for some elements in the lanes of rows.
func (s *Splitter) invert(f *Filter, element, lanes int) {
	rows := s.rows[:f.rows]
	clear(rows)
	for lane := range lanes {
		spectrum := s.transform.Spectrum(element + lane)
		for _, bin := range f.bins {
			from, to := &spectrum[bin.row], &rows[bin.to]
			to.Re[lane], to.Im[lane] = from.Re[bin.lane%fft.Lanes]*bin.gain, from.Im[bin.lane%fft.Lanes]*bin.gain
		}
	}
	f.inverse.Transform(rows)
}
