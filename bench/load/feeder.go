package main

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"
)

// feeder plays the radio. It sends from the page cache with sendfile, so that
// it copies nothing and leaves the cores to the daemon.
type feeder struct {
	listener               net.Listener
	samples                *os.File
	conn                   net.Conn
	sent                   int64
	frameBytes, loopFrames int64
	// closeWith ends a resource with the feeder's context, which also ends any wait on it.
	closeWith func(io.Closer)
}

func newFeeder(ctx context.Context, scratch string, s *scene) (f *feeder, err error) {
	f = &feeder{closeWith: func(c io.Closer) { context.AfterFunc(ctx, func() { _ = c.Close() }) }}
	f.frameBytes, f.loopFrames = s.frameBytes, int64(len(s.loop))/s.frameBytes
	path := filepath.Join(scratch, "loop.raw")
	if err := os.WriteFile(path, s.loop, 0o600); err != nil {
		return nil, err
	}
	if f.samples, err = os.Open(path); err != nil {
		return nil, err
	}
	f.closeWith(f.samples)
	// Connections after the first wait in the backlog: to the daemon, a silent source.
	if f.listener, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
		return nil, err
	}
	f.closeWith(f.listener)
	return f, nil
}

func (f *feeder) address() string { return f.listener.Addr().String() }

// fed is what a feed achieved. TCP makes a sender wait where a radio would
// lose samples, so the lag matters as much as the daemon's count of drops.
type fed struct {
	frames     int64
	longestLag time.Duration
}

// feed waits for the daemon, and sends it blocks on schedule for a time.
func (f *feeder) feed(length time.Duration, rateHz float64, blockFrames int) (result fed, err error) {
	if f.conn, err = f.listener.Accept(); err != nil {
		return result, errors.Join(errors.New("the daemon never connected"), err)
	}
	f.closeWith(f.conn)
	for start := time.Now(); time.Since(start) < length; {
		due := start.Add(time.Duration(float64(f.sent+int64(blockFrames)) / rateHz * float64(time.Second)))
		for wait := time.Until(due); wait > 0; wait = time.Until(due) {
			// Go's own timers are no finer than a millisecond.
			pause := unix.NsecToTimespec(wait.Nanoseconds())
			_ = unix.Nanosleep(&pause, nil) // A signal only cuts it short.
		}
		if err := f.send(blockFrames); err != nil {
			return result, err
		}
		result = fed{f.sent, max(result.longestLag, time.Since(due))}
	}
	return result, nil
}

func (f *feeder) send(frames int) error {
	for end := f.sent + int64(frames); f.sent < end; {
		at := f.sent % f.loopFrames
		if at == 0 {
			if _, err := f.samples.Seek(0, io.SeekStart); err != nil {
				return err
			}
		}
		count := min(end-f.sent, f.loopFrames-at)
		if _, err := io.CopyN(f.conn, f.samples, count*f.frameBytes); err != nil {
			return err
		}
		f.sent += count
	}
	return nil
}
