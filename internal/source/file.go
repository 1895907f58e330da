package source

import (
	"context"
	"errors"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// NextFunc sets all of a recording's next block but its samples, or returns
// io.EOF. Calls must not overlap. Those of fill may, for different blocks.
type NextFunc func(block *iq.Block) (fill func() error, err error)

// RunFile is Run for a recording in files, and a reader with several goroutines. It has no ring.
func (a *Acquirer) RunFile(ctx context.Context, read func(NextFunc) error) error {
	source, err := a.open(ctx)
	if err != nil {
		return err
	}
	defer a.close(source)
	file, is := source.(interface {
		ReadLater(*iq.Block) (func() error, error)
	})
	if !is {
		return errors.New("the recording is no longer a file; run this again")
	}
	return read(func(block *iq.Block) (func() error, error) {
		fill, err := file.ReadLater(block)
		for ; errors.Is(err, frontend.ErrCalibrating); fill, err = file.ReadLater(block) {
			a.setCalibrating(err)
		}
		if err == nil {
			err = a.feed.admit(block)
		}
		if err != nil {
			return nil, err
		}
		if a.feed.delivered(block.Gap); !a.streaming.Load() {
			a.setState(report.Streaming, "", "")
		}
		return func() error {
			defer mapChannels(block, a.config.Source.ChannelMap)
			return fill()
		}, nil
	})
}
