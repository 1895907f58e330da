package channel

import (
	"fmt"
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// writtenSliceBytes is the size of the Slices of Write, unless a transform is longer.
const writtenSliceBytes = 64 << 10

// Emit receives consecutive snapshots of one channel, as interleaved cf32_le
// frames that are valid during the call. The first of a stream is number 0.
type Emit func(channel int, first int64, frames []byte)

// Splitter filters channels out of a band. A few narrow ones are each decimated
// straight from the wire format. Many, or wide ones, share one transform of the
// whole band. It chooses whichever costs less.
//
// A channel yields one snapshot per cycle of its bandwidth. Each is the exact
// output of its band-pass filter at an input frame near the even grid, and is
// not mixed down: that leaves covariances as they are, but suits no demodulator.
type Splitter struct {
	in      Input
	kernels fft.Kernels
	emit    Emit
	filters []*Filter
	// convolver serves the filters that have no decimator, and is nil without any.
	convolver *fastConvolver
	response  *iq.Response
	writer    writer
}

// channelPart is one channel's share of a Partial: snapshots from a fastConvolver, or lines from a decimator.
type channelPart struct {
	// first is the number of the first snapshot, or of the first group of frames.
	first     int64
	snapshots []byte
	lines     []complex64
}

// Check refuses what NewSplitter would, without building anything.
func Check(in Input, channels []Channel) error {
	if len(channels) < 1 || len(channels) > MaxChannels {
		return fmt.Errorf("cannot filter %d channels; list 1 to %d", len(channels), MaxChannels)
	}
	narrowestHz, widestHz, totalHz := math.Inf(1), 0.0, 0.0
	for _, c := range channels {
		if err := c.Check(in.Stream); err != nil {
			return err
		}
		narrowestHz, widestHz, totalHz = min(narrowestHz, c.BandwidthHz), max(widestHz, c.BandwidthHz), totalHz+c.BandwidthHz
	}
	// A decimator takes less than the transform that it replaces.
	size := transformSize(in.SampleRateHz / narrowestHz)
	elements, binsPerHz := float64(in.Channels), size/in.SampleRateHz
	inverseRows := size / stepFrames(in.SampleRateHz/widestHz)
	bytes := fft.TransformBytes(elements, size, 0) + size*(elements*float64(storedFormat(in.Format).SampleBytes())+planBytesPerBin) +
		inverseRows*(fft.RowBytes+16) + totalHz*binsPerHz*(filterBytesPerBin+elements*snapshotBytes*(1-1.0/minBlockSpans))
	return checkBudget(bytes, narrowestHz, in)
}

// NewSplitter plans for channels that lie in the band, within MaxBytes.
func NewSplitter(in Input, channels []Channel, emit Emit) (*Splitter, error) {
	kernels, err := in.kernels()
	if err != nil {
		return nil, err
	}
	s := &Splitter{in: in, kernels: kernels, emit: emit}
	if err := s.Change(channels, 0); err != nil {
		return nil, err
	}
	return s, nil
}

// Change replaces the list of channels, between the Slice that ends at a frame
// and the next, which needs a new Cut. Channels that stay lose no snapshot, and
// new ones begin with the first that needs no earlier frame. After an error
// nothing has changed. A stream that came by Write must be ended first.
func (s *Splitter) Change(channels []Channel, frame int64) error {
	if err := Check(s.in, channels); err != nil {
		return err
	}
	filters := make([]*Filter, len(channels))
	for i, c := range channels {
		staying := slices.IndexFunc(s.filters, func(f *Filter) bool { return f.channel == c })
		if staying >= 0 && !slices.Contains(filters, s.filters[staying]) {
			filters[i] = s.filters[staying]
		} else {
			filters[i] = newFilter(s.in, c, filters[:i], s.filters)
		}
	}
	// A channel that stays keeps its path, as the other has none of its past.
	decimatedPeriod := shortestDecimated(filters, s.in, s.kernels)
	for _, f := range filters {
		if slices.Contains(s.filters, f) {
			continue
		}
		if f.period >= decimatedPeriod {
			f.decimator = newDecimator(s.in, s.kernels, f)
		}
		f.startAt(frame)
	}
	s.plan(filters)
	return nil
}

// plan is for filters that have their paths.
func (s *Splitter) plan(filters []*Filter) {
	s.filters, s.convolver = filters, newFastConvolver(s.in, s.kernels, filters)
	s.writer.cut = NewCut(writtenSliceBytes/s.in.FrameBytes(), s, nil)
	s.Correct(s.response)
}

// Correct takes a receiver's response out of the snapshots from now on; nil for none.
func (s *Splitter) Correct(response *iq.Response) {
	s.response = response
	if s.convolver != nil {
		s.convolver.correct(response)
	}
	for _, f := range s.filters {
		if f.decimator != nil {
			f.decimator.correct(response)
		}
	}
}

// Filter describes a channel, by its place in the list.
func (s *Splitter) Filter(channel int) *Filter { return s.filters[channel] }

// Due is how many more frames it takes until snapshots are emitted.
func (s *Splitter) Due() int { return s.writer.missing() }

// Write takes frames that continue those before. It panics on a partial frame.
func (s *Splitter) Write(frames []byte) { s.writer.write(frames, s.processWritten) }

// End emits every snapshot that the frames written so far fully determine, and
// forgets them. The next Write starts a new stream.
func (s *Splitter) End() {
	if s.writer.running {
		s.processWritten()
	}
	s.Join(0)
}

// Join forgets the stream so far, and begins each channel with the first snapshot
// that needs nothing before that frame of the Slices to come.
func (s *Splitter) Join(frame int64) {
	s.writer.running = false
	for _, f := range s.filters {
		f.startAt(frame)
	}
}

func (s *Splitter) processWritten() {
	w := &s.writer
	s.Process(&w.partial, &w.slice, &w.workspace)
	for channel := range s.filters {
		s.Collect(&w.partial, channel)
	}
}

// Process does the bulk of the work on a Slice, which need not be full. Calls
// may overlap, each with arguments of its own.
func (s *Splitter) Process(dst *Partial, slice *Slice, workspace *Workspace) {
	dst.channels = extend(dst.channels, len(s.filters))
	if s.convolver != nil {
		s.convolver.process(dst.channels, slice, workspace)
	}
	for i, f := range s.filters {
		if f.decimator != nil {
			f.decimator.process(&dst.channels[i], slice)
		}
	}
}

// Collect emits one channel's snapshots. It must get the Partials of a stream in
// order. Calls for different channels may overlap, also with those of Process.
func (s *Splitter) Collect(partial *Partial, channel int) {
	part := &partial.channels[channel]
	first, snapshots := part.first, part.snapshots
	if decimator := s.filters[channel].decimator; decimator != nil {
		first, snapshots = decimator.collect(part)
	}
	if len(snapshots) > 0 {
		s.emit(channel, first, snapshots)
	}
}

// unitFrames divides the length of a Slice in which no work is wasted.
func (s *Splitter) unitFrames() int {
	if s.convolver != nil {
		return s.convolver.hop
	}
	return maxDecimation
}

func (s *Splitter) historyFrames() int {
	if s.convolver != nil {
		return s.convolver.size - s.convolver.hop + maxDecimation
	}
	return maxDecimation
}

func (s *Splitter) oldest(from int64) int64 {
	oldest := from / maxDecimation * maxDecimation
	if s.convolver != nil {
		return min(oldest, s.convolver.blockStart(from))
	}
	return oldest
}

// bytes bounds the memory of a Workspace, and of the Partial of a Slice with that many new frames.
func (s *Splitter) bytes(frames int) (workspace, partial int) {
	if c := s.convolver; c != nil {
		workspace = int(fft.TransformBytes(float64(s.in.Channels), float64(c.size), 0))
	}
	for _, f := range s.filters {
		lines := int(float64(frames) / f.period)
		if f.decimator != nil {
			lines = frames / f.decimator.factor
		}
		partial += (lines + splineOrder) * fft.PaddedColumns(s.in.Channels) * snapshotBytes
	}
	return workspace, partial
}

// extend is fft.Resize for values that keep buffers of their own.
func extend[T any](values []T, length int) []T {
	values = values[:cap(values)]
	if len(values) < length {
		values = append(values, make([]T, length-len(values))...)
	}
	return values[:length]
}
