package heimdall

import (
	"errors"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/ucad-dsp/ucad/internal/format/kraken"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/framing"
)

const (
	// staleFrames wait in the server's double buffer, however long it had no client.
	staleFrames = 2
	// Close waits a frame's time for the frame under way, within these limits.
	minCloseTime, maxCloseTime = 500 * time.Millisecond, 5 * time.Second
)

// v1Feed asks for each frame as soon as it has the one before. The server
// compares whole reads with its commands, so two requests must never be under way.
type v1Feed struct {
	conn    *framing.Conn
	stalled *stalledConns
	// closed says that the other fields may now be the background's.
	closed bool
	// asked says that a frame is under way: headerBytes of it are in header, and
	// once those are all, body is its rest.
	asked       bool
	header      [kraken.V1HeaderBytes]byte
	headerBytes int
	body        io.LimitedReader

	received  int64
	lastIndex uint32
	// frameTime is the longest that a frame has lasted, and lastWait how long the last one took to come.
	frameTime, lastWait time.Duration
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
	began := time.Now()
	if p.Header, err = f.readHeader(); err != nil {
		return err
	}
	if f.received == 0 {
		f.stalled.closeAll() // The server has one client, and that is now this one.
	}
	f.frameTime = max(f.frameTime, p.Duration(int64(p.Frames)))
	if f.received < staleFrames {
		p.Unfit = "stale"
	}
	if err := p.readPayload(&f.body); err != nil {
		return err
	}
	f.lastWait = time.Since(began)
	p.missed, p.gap = 0, false
	if f.received > staleFrames {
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
	f.headerBytes += n
	if err != nil {
		return kraken.Header{}, err
	}
	header, err := kraken.ParseV1(f.header[:])
	f.asked, f.body = err == nil, io.LimitedReader{R: f.conn, N: int64(header.PayloadBytes())}
	return header, err
}

// Close takes the frame under way before it leaves: the server does not guard
// against SIGPIPE, so a write to a closed socket ends it. A frame that is overdue
// is awaited in the background.
func (f *v1Feed) Close() error {
	if f.closed {
		return nil
	}
	f.closed = true
	if !f.asked || f.conn.Detach() != nil {
		return f.conn.Close()
	}
	patience := min(max(minCloseTime, max(f.frameTime, f.lastWait)*5/4), maxCloseTime)
	left := make(chan error, 1)
	go func() { left <- f.leave() }()
	select {
	case err := <-left:
		return err
	case <-time.After(patience):
		f.stalled.keep(f.conn)
		return nil
	}
}

func (f *v1Feed) leave() (err error) {
	if f.headerBytes < len(f.header) {
		_, err = f.readHeader()
	}
	if err == nil {
		_, err = io.Copy(io.Discard, &f.body)
	}
	if err == nil {
		_ = f.ask("q") // The connection ends either way.
	}
	return f.conn.Close()
}

// stalledConns are the connections that still await a frame, oldest first.
type stalledConns struct {
	mutex sync.Mutex
	conns []io.Closer
}

// keep holds more connections than the server's backlog can, and always the oldest, which it may be serving.
func (s *stalledConns) keep(conn io.Closer) {
	const most = 8
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.conns) == most {
		_ = s.conns[1].Close() // It may have closed by itself.
		s.conns = slices.Delete(s.conns, 1, 2)
	}
	s.conns = append(s.conns, conn)
}

func (s *stalledConns) closeAll() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, conn := range s.conns {
		_ = conn.Close() // It may have closed by itself.
	}
	s.conns = nil
}
