package framing

import (
	"context"
	"errors"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// Pipe reads standard input or a FIFO until its context is cancelled. It waits
// in poll(2), because making standard input non-blocking would change it for
// every process that shares it.
type Pipe struct {
	// Resumed says that this very pipe was read before, so that its bytes carry on
	// from there. A FIFO that all its users have closed is a new pipe when opened again.
	Resumed bool

	ctx      context.Context
	file     *os.File
	ownsFile bool
	waits    [2]unix.PollFd
	// Closing alarm makes wake readable.
	wake, alarm *os.File
	stop        func() bool
}

// OpenPipe opens a FIFO without waiting for its writer, or, for "-", borrows
// stdin (os.Stdin if nil).
func OpenPipe(ctx context.Context, path string, stdin *os.File) (*Pipe, error) {
	p := &Pipe{ctx: ctx, file: stdin, ownsFile: path != "-"}
	var err error
	if p.wake, p.alarm, err = os.Pipe(); err != nil {
		return nil, err
	}
	p.stop = context.AfterFunc(ctx, func() { _ = p.alarm.Close() })
	if p.ownsFile {
		if p.file, err = os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0); err != nil {
			_ = p.Close()
			return nil, err
		}
	} else if stdin == nil {
		p.file = os.Stdin
	}
	fd := p.file.Fd()
	p.waits = [2]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}, {Fd: int32(p.wake.Fd()), Events: unix.POLLIN}}
	p.Resumed = resize(fd)
	return p, nil
}

// resize gives a pipe a size that no pipe starts with, and reports whether it
// had it already. The larger also saves system calls; the smaller is always allowed.
func resize(fd uintptr) (already bool) {
	const large, small = 512 << 10, 32 << 10
	size, _ := unix.FcntlInt(fd, unix.F_GETPIPE_SZ, 0)
	if _, err := unix.FcntlInt(fd, unix.F_SETPIPE_SZ, large); err != nil {
		_, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, small) // It may be no pipe at all.
	}
	return size == large || size == small
}

// Read implements io.Reader.
func (p *Pipe) Read(buffer []byte) (int, error) {
	for {
		_, err := unix.Poll(p.waits[:], -1)
		if p.ctx.Err() != nil {
			return 0, p.ctx.Err()
		}
		var n int
		if err == nil {
			n, err = unix.Read(int(p.waits[0].Fd), buffer)
		}
		switch {
		case errors.Is(err, unix.EINTR), errors.Is(err, unix.EAGAIN):
		case err != nil:
			return 0, &os.PathError{Op: "read", Path: p.file.Name(), Err: err}
		case n == 0:
			return 0, io.EOF
		default:
			return n, nil
		}
	}
}

// Close releases the pipe, but leaves standard input open.
func (p *Pipe) Close() error {
	p.stop()
	_ = p.alarm.Close() // Cancelling may have closed it.
	if p.ownsFile && p.file != nil {
		return errors.Join(p.wake.Close(), p.file.Close())
	}
	return p.wake.Close()
}
