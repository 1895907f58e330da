package output

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
)

const (
	fileBatchBytes = 64 << 10
	// pipeBatchBytes is PIPE_BUF: a pipe takes that much whole or not at all, so it never holds half a line.
	pipeBatchBytes = 4096
)

var errNoReader = errors.New("nothing is reading the pipe")

// Destination is where records are appended. One goroutine uses it.
type Destination struct {
	path string
	// file is nil while a FIFO has no reader.
	file *os.File
	info fs.FileInfo
	// unfinished is the rest of a line that the file has only the start of.
	unfinished []byte
}

// Open prepares a file, a FIFO or "-" for appending, without waiting for a reader. An empty path gives nil.
func Open(path string) (*Destination, error) {
	if path == "" {
		return nil, nil
	}
	d := &Destination{path: path, unfinished: []byte{'\n'}}
	if err := d.open(); err != nil && !errors.Is(err, errNoReader) {
		return nil, fmt.Errorf("output.path: %w; name a file in a folder that exists and that ucad may write to", err)
	}
	return d, nil
}

func (d *Destination) open() (err error) {
	file := os.Stdout
	if d.path != "-" {
		file, err = os.OpenFile(d.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE|syscall.O_NONBLOCK, 0o644)
	}
	if errors.Is(err, syscall.ENXIO) {
		if d.info, _ = os.Stat(d.path); d.isFIFO() {
			return errNoReader
		}
	}
	if err != nil {
		return err
	}
	d.file = file
	d.info, err = file.Stat()
	return err
}

func (d *Destination) isFIFO() bool {
	return d.path != "-" && d.info != nil && d.info.Mode()&fs.ModeNamedPipe != 0
}

// Close may be called on nil.
func (d *Destination) Close() {
	if d != nil && d.file != nil && d.path != "-" {
		_ = d.file.Close() // Nothing is buffered, and failed writes have been reported.
		d.file = nil
	}
}

func (d *Destination) batchBytes() int {
	if d.info != nil && d.info.Mode().IsRegular() {
		return fileBatchBytes
	}
	return pipeBatchBytes
}

// write returns how many of the lines are in the file, or will be once it has room again.
func (d *Destination) write(lines []byte) (taken int, err error) {
	if d.file == nil {
		if err := d.open(); err != nil {
			return 0, err
		}
	}
	if err := d.finishLine(); err != nil {
		return 0, err
	}
	written, err := d.file.Write(lines)
	if written > 0 && lines[written-1] != '\n' {
		rest := bytes.IndexByte(lines[written:], '\n') + 1
		d.unfinished = append(d.unfinished, lines[written:][:rest]...)
		written += rest
	}
	if err != nil && d.isFIFO() {
		d.Close()
	}
	return bytes.Count(lines[:written], []byte{'\n'}), err
}

// finishLine ends a line that a full disk or a crash cut short, unless the file has been emptied since.
func (d *Destination) finishLine() error {
	if len(d.unfinished) > 0 && d.endsMidLine() {
		written, err := d.file.Write(d.unfinished)
		if d.unfinished = d.unfinished[written:]; err != nil {
			return err
		}
	}
	d.unfinished = d.unfinished[:0]
	return nil
}

func (d *Destination) endsMidLine() bool {
	info, err := d.file.Stat()
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return false
	}
	// The descriptor is write-only, and its path may be gone.
	reader, err := os.Open(fmt.Sprintf("/proc/self/fd/%d", d.file.Fd()))
	if err != nil {
		return true
	}
	defer func() { _ = reader.Close() }()
	var last [1]byte
	_, err = reader.ReadAt(last[:], info.Size()-1)
	return err != nil || last[0] != '\n'
}
