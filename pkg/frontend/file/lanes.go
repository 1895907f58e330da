package file

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"slices"

	"github.com/ucad-dsp/ucad/internal/format/container"
	"github.com/ucad-dsp/ucad/internal/format/recording"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/framing"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// laneReader gathers a span's samples into interleaved frames.
type laneReader struct {
	// files has the file of each lane. It opens late, so that a long list of
	// recordings needs few descriptors.
	files   []laneFile
	raw     []byte
	samples []complex64
}

type laneFile struct {
	container.File
	// reader is nil before the first read.
	reader container.Reader
}

func (f *laneFile) close() error {
	if f.reader == nil {
		return nil
	}
	reader := f.reader
	f.reader = nil
	return reader.Close()
}

// needsRotation is false for a phase common to all channels, which changes no bearing.
func needsRotation(span *recording.Span) bool {
	return slices.ContainsFunc(span.Lanes, func(lane recording.Lane) bool { return lane.PhaseDeg != span.Lanes[0].PhaseDeg })
}

// shape gives the block its stream, and the length of up to that many frames.
func shape(block *iq.Block, span *recording.Span, frames int64) error {
	block.Stream = span.Stream
	if needsRotation(span) {
		block.Format = iq.CF32LE
	}
	frameBytes := block.FrameBytes()
	count := int(min(frames, int64(cap(block.Data)/frameBytes)))
	if count == 0 {
		return fmt.Errorf("%w: the block has room for %d bytes, and one frame takes %d", io.ErrShortBuffer, cap(block.Data), frameBytes)
	}
	block.Data = block.Data[:count*frameBytes]
	return nil
}

// read fills a shaped block, beginning at the span's frame from.
func (r *laneReader) read(block *iq.Block, span *recording.Span, from int64) error {
	frameBytes, count, rotate := block.FrameBytes(), block.Frames(), needsRotation(span)
	if len(span.Lanes) == 1 {
		return r.readLane(block.Data, 0, span.Lanes[0], from*int64(frameBytes))
	}
	into := block.Data
	for i, lane := range span.Lanes {
		stored, width := lane.Channels*span.Format.SampleBytes(), lane.Channels*block.Format.SampleBytes()
		r.raw = slices.Grow(r.raw[:0], count*max(stored, width))
		if err := r.readLane(r.raw[:count*stored], i, lane, from*int64(stored)); err != nil {
			return err
		}
		if rotate {
			r.rotate(span.Format, count*lane.Channels, lane.PhaseDeg)
		}
		framing.Scatter(into, r.raw[:count*width], width, frameBytes)
		into = into[width:]
	}
	return nil
}

// rotate takes a phase error out of the samples in raw, and leaves them there as cf32_le.
func (r *laneReader) rotate(format iq.Format, samples int, errorDeg float64) {
	r.samples = slices.Grow(r.samples[:0], samples)[:samples]
	format.Decode(r.samples, r.raw[:cap(r.raw)])
	correction := complex64(cmplx.Rect(1, -errorDeg*math.Pi/180))
	for i := range r.samples {
		r.samples[i] *= correction
	}
	iq.CF32LE.Encode(r.raw[:cap(r.raw)], r.samples)
}

func (r *laneReader) readLane(into []byte, i int, lane recording.Lane, skipBytes int64) error {
	if i == len(r.files) {
		r.files = append(r.files, laneFile{})
	}
	file := &r.files[i]
	if file.reader == nil || file.File != lane.File {
		_ = file.close() // It was only read.
		reader, err := lane.Open()
		if err != nil {
			return err
		}
		*file = laneFile{lane.File, reader}
	}
	_, err := file.reader.ReadAt(into, lane.Offset+skipBytes)
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("%s has become shorter", lane.Path)
	}
	return err
}

func (r *laneReader) close() (err error) {
	for i := range r.files {
		err = errors.Join(err, r.files[i].close())
	}
	return err
}
