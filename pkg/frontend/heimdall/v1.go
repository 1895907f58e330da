package heimdall

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/ucad-dsp/ucad/internal/format/kraken"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/framing"
)

const (
	// staleFrames wait in the server's double buffer, however long it had no client.
	staleFrames = 2
	// farewell is a little longer than a stock KrakenSDR's frame.
	farewell = 500 * time.Millisecond
)

// v1Feed asks for each frame as soon as it has the one before. The server
// compares whole reads with its commands, so two requests must never be under way.
type v1Feed struct {
	conn *framing.Conn
	// asked says that a frame is under way: headerBytes of it are in header, and
	// once those are all, body is its rest.
	asked       bool
	header      [kraken.V1HeaderBytes]byte
	headerBytes int
	body        io.LimitedReader

	received  int64
	lastIndex uint32
}

func (f *v1Feed) next(p *packet) (err error) {
	if f.received == 0 {
		err = f.ask("streaming")
	}
	for err == nil && f.received < staleFrames {
		err = f.receive(p)
	}
	if err != nil {
		return err
	}
	return f.receive(p)
}

func (f *v1Feed) ask(request string) error {
	_, err := io.WriteString(f.conn, request)
	f.asked, f.headerBytes = err == nil, 0
	return err
}

func (f *v1Feed) receive(p *packet) (err error) {
	if p.Header, err = f.readHeader(); err != nil {
		return err
	}
	if f.received < staleFrames {
		p.Unfit = "stale"
	}
	if err := p.readPayload(&f.body); err != nil {
		return err
	}
	if p.missed, p.gap = 0, false; f.received > staleFrames {
		p.missed, p.gap = kraken.Missed(f.lastIndex, p.Index)
	}
	f.received, f.lastIndex = f.received+1, p.Index
	_ = f.ask("IQDownload") // This frame is whole; reading the next reports a failure.
	if p.Unfit == "" && !p.Intact(p.payload) {
		return errors.New("a frame holds bytes that are no samples")
	}
	return nil
}

func (f *v1Feed) readHeader() (kraken.Header, error) {
	n, err := io.ReadFull(f.conn, f.header[f.headerBytes:])
	if f.headerBytes += n; err != nil {
		return kraken.Header{}, err
	}
	header, err := kraken.ParseV1(f.header[:])
	f.asked, f.body = err == nil, io.LimitedReader{R: f.conn, N: int64(header.PayloadBytes())}
	return header, err
}

// Close takes the frame under way before it says goodbye: the server does not
// guard against SIGPIPE, so leaving it to write to a closed socket can end it.
func (f *v1Feed) Close() error {
	if f.asked && f.conn.Linger(farewell) == nil {
		var err error
		if f.headerBytes < len(f.header) {
			_, err = f.readHeader()
		}
		if err == nil {
			_, err = io.Copy(io.Discard, &f.body)
		}
		if err == nil {
			_ = f.ask("q") // The connection ends either way.
		}
	}
	return f.conn.Close()
}

// tuneV1 makes one change on the control port. The reply does not say whether it took.
func tuneV1(conn io.ReadWriter, change change) error {
	const messageBytes = 128
	send := func(command []byte) error {
		message := make([]byte, messageBytes)
		copy(message, command)
		_, err := conn.Write(message)
		return err
	}
	command := binary.LittleEndian.AppendUint64([]byte("FREQ"), uint64(math.Round(change.centerHz)))
	if change.centerHz == 0 {
		command = []byte("GAIN")
		for range change.channels {
			command = binary.LittleEndian.AppendUint32(command, uint32(math.Round(10*change.gainDB)))
		}
	}
	for _, request := range [][]byte{[]byte("INIT"), command} {
		if err := send(request); err != nil {
			return err
		}
		reply := make([]byte, messageBytes)
		if _, err := io.ReadFull(conn, reply); err != nil {
			return err
		}
		if string(reply[:4]) != "FNSD" {
			return fmt.Errorf("the reply to %s is %q instead of FNSD", request[:4], reply[:4])
		}
	}
	return send([]byte("EXIT"))
}
