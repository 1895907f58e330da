package file

import (
	"context"
	"errors"
	"io"

	"github.com/ucad-dsp/ucad/internal/format/container"
	"github.com/ucad-dsp/ucad/internal/format/recording"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/framing"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// piped plays raw IQ from standard input or a FIFO, up to its end.
type piped struct {
	pacer
	name     string
	warn     func(string)
	pipe     *framing.Pipe
	splitter framing.Splitter
	stream   iq.Stream
	index    int64
	// start collects the first bytes, to judge their format.
	start []byte
}

func openPipe(ctx context.Context, config Config) (frontend.Source, error) {
	source := &piped{pacer: pacer{ctx: ctx, paced: config.Paced}, name: config.Paths[0], warn: config.Warn}
	if source.name == "-" {
		source.name = "standard input"
	}
	var err error
	if source.stream, err = config.pipeStream(); err != nil {
		return nil, err
	}
	if config.Paced && config.SampleRateHz == 0 {
		return nil, errNoRate(source.name)
	}
	if source.pipe, err = framing.OpenPipe(ctx, config.Paths[0], config.Stdin); err != nil {
		return nil, err
	}
	return source, nil
}

func (p *piped) Read(block *iq.Block) error {
	block.Stream, block.First = p.stream, p.index
	room, frameBytes := block.Data, p.stream.FrameBytes()
	block.Data = room[: 0 : p.limit(p.stream, int64(cap(room)/frameBytes))*int64(frameBytes)]
	err := p.splitter.Read(p.pipe, block)
	block.Data = room[:len(block.Data)]
	switch {
	case errors.Is(err, io.EOF):
		if len(p.start) < recording.GuessBytes {
			p.checkFormat()
		}
		if rest := p.splitter.Pending(); rest > 0 {
			p.warn(recording.CutFrameWarning(p.name, rest, p.stream))
			p.splitter.Reset()
		}
		return io.EOF
	case err != nil:
		// Opening it again would carry on in the middle of a frame.
		return permanent(err)
	}
	if err := p.inspect(block.Data); err != nil {
		return permanent(err)
	}
	p.index += int64(block.Frames())
	return p.wait(p.stream, int64(block.Frames()))
}

// inspect refuses what is no raw IQ, and warns once the samples look like another format.
func (p *piped) inspect(data []byte) error {
	seen := len(p.start)
	if seen == recording.GuessBytes {
		return nil
	}
	p.start = append(p.start, data[:min(len(data), recording.GuessBytes-seen)]...)
	if seen < container.StartBytes {
		if err := recording.RefuseOnPipe(p.name, p.start); err != nil {
			return err
		}
	}
	if len(p.start) == recording.GuessBytes {
		p.checkFormat()
	}
	return nil
}

func (p *piped) checkFormat() {
	if warning := recording.WrongFormatWarning(p.name, p.start, p.stream.Format); warning != "" {
		p.warn(warning)
	}
}

func (p *piped) Close() error { return p.pipe.Close() }
