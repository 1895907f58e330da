// Package stream reads raw interleaved IQ from standard input, a FIFO or a TCP server.
package stream

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"strings"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/framing"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Config says where the samples come from, and what they are.
type Config struct {
	// URI is "-" for standard input, tcp://HOST:PORT, or the path of a FIFO.
	URI string
	// Stream must give at least the format and the channels.
	Stream iq.Stream
	// Stdin stands in for os.Stdin.
	Stdin *os.File
}

// NewOpener checks the configuration. Use the one Opener for all reconnections:
// a pipe's writer that stalls in the middle of a frame later carries on from there.
//
// The end of standard input is io.EOF. A TCP peer or a FIFO's writer that
// leaves is an error, and the next one must begin with a whole frame.
func NewOpener(config Config) (frontend.Opener, error) {
	if config.Stream.FrameBytes() <= 0 {
		return nil, errors.New("a raw stream does not describe itself; give its sample format and its number of channels")
	}
	link := &link{Config: config}
	scheme, address, isURL := strings.Cut(config.URI, "://")
	if isURL && strings.EqualFold(scheme, "tcp") {
		address = strings.TrimSuffix(address, "/")
		if _, port, err := net.SplitHostPort(address); err == nil && framing.IsPort(port) {
			link.address = address
		}
	}
	if config.URI == "" || isURL && link.address == "" {
		return nil, fmt.Errorf(`%q is no stream; use "-" for standard input, tcp://HOST:PORT, or the path of a FIFO`, config.URI)
	}
	return link.open, nil
}

// link is what outlasts a connection.
type link struct {
	Config
	address  string
	splitter framing.Splitter
}

func (l *link) open(ctx context.Context) (frontend.Source, error) {
	if l.address != "" {
		conn, err := framing.Dial(ctx, l.address)
		if err != nil {
			return nil, &frontend.Error{Cause: err, Remedy: "start the program that serves the samples there; ucad connects as a client"}
		}
		l.splitter.Reset()
		return &source{link: l, input: conn}, nil
	}
	if l.URI != "-" {
		if err := checkFIFO(l.URI); err != nil {
			return nil, err
		}
	}
	pipe, err := framing.OpenPipe(ctx, l.URI, l.Stdin)
	if err != nil {
		return nil, &frontend.Error{Cause: err, Remedy: "give ucad's user permission to read it"}
	}
	if l.URI != "-" && !pipe.Resumed {
		l.splitter.Reset()
	}
	return &source{link: l, input: pipe}, nil
}

func checkFIFO(path string) error {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return &frontend.Error{Cause: err, Remedy: "create the FIFO with mkfifo, or write tcp://HOST:PORT for a server"}
	case info.Mode()&fs.ModeNamedPipe == 0:
		return &frontend.Error{Cause: fmt.Errorf("%s is not a FIFO", path), Remedy: `create it with mkfifo before its writer starts, or play a file with driver = "file"`, Permanent: true}
	}
	return nil
}

type source struct {
	*link
	input io.ReadCloser
	index int64
}

func (s *source) Read(block *iq.Block) error {
	block.Stream, block.First = s.Stream, s.index
	switch err := s.splitter.Read(s.input, block); {
	case errors.Is(err, io.EOF) && s.URI == "-":
		return io.EOF
	case errors.Is(err, io.EOF):
		s.splitter.Reset()
		return &frontend.Error{Cause: fmt.Errorf("the sender closed %s", s.URI), Remedy: "start it again"}
	case err != nil:
		return &frontend.Error{Cause: err, Remedy: "check the sender and the link to it"}
	}
	s.index += int64(block.Frames())
	return nil
}

func (s *source) Close() error { return s.input.Close() }
