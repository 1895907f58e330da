package source

import (
	"context"
	"errors"
	"io"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// NextFunc describes up to that many frames of a recording in block, or returns
// io.EOF. Then fill reads their samples, and maps them to the elements.
// Calls of NextFunc must not overlap. Those of fill may, for different blocks.
type NextFunc = func(block *iq.Block, frames int) (fill func() error, err error)

type laterReader interface {
	ReadLater(*iq.Block) (fill func() error, err error)
}

// RunFile is Run for a recording in files, and a reader with several goroutines. It has no ring.
func (a *Acquirer) RunFile(ctx context.Context, read func(NextFunc) error) error {
	source, err := a.open(ctx)
	if err != nil {
		return err
	}
	defer a.close(source)
	// A source that can only be read in order has nothing left to fill.
	readLater := func(block *iq.Block) (func() error, error) { return func() error { return nil }, source.Read(block) }
	if file, is := source.(laterReader); is {
		readLater = file.ReadLater
	}
	stream := iq.Stream{Format: a.settings.Format, Channels: a.receiverChannels}
	err = read(func(block *iq.Block, frames int) (func() error, error) {
		// A capture in a wider format must still fit one frame.
		size := max(frames*stream.FrameBytes(), stream.Channels*iq.CF32LE.SampleBytes())
		if cap(block.Data) < size {
			// Unlike growing it, this touches no page that the reader may never use.
			block.Data = make([]byte, size)
		}
		*block = iq.Block{Data: block.Data[:0:size]}
		fill, err := readLater(block)
		for ; errors.Is(err, frontend.ErrCalibrating); fill, err = readLater(block) {
			a.setCalibrating(err)
		}
		if err == nil {
			err = a.feed.admit(block)
		}
		if err != nil {
			return nil, err
		}
		stream = block.Stream
		a.feed.delivered(block.Gap)
		if !a.streaming.Load() {
			a.setState(report.Streaming, "", "")
		}
		return func() error {
			defer mapChannels(block, a.settings.ChannelMap)
			return fill()
		}, nil
	})
	if errors.Is(err, io.EOF) || ctx.Err() != nil {
		return nil
	}
	return err
}
