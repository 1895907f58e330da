// Package container deals with what samples come wrapped in: it tells formats
// by their first bytes, lists archives, and unpacks compressed data.
package container

import (
	"fmt"
	"io"
	"os"
)

// File is bytes that can be read at any offset: a file on the disk, or a view
// of one, such as its unpacked content. Files can be compared.
type File struct {
	// Path is the file on the disk.
	Path string
	// view is nil for the file as it is.
	view io.ReaderAt
}

// Reader reads a File. Several goroutines may use it at once.
type Reader interface {
	io.ReaderAt
	io.Closer
}

// Open opens the file. A view stays readable for as long as its Cache is open.
func (f File) Open() (Reader, error) {
	if f.view != nil {
		return borrowed{f.view}, nil
	}
	return openDiskFile(f.Path)
}

type borrowed struct{ io.ReaderAt }

func (borrowed) Close() error { return nil }

// Extent is a run of bytes in a file.
type Extent struct {
	File
	Offset, Size int64
}

// Whole is all of a regular file.
func Whole(path string) (Extent, error) {
	info, err := os.Stat(path)
	if err != nil {
		return Extent{}, err
	}
	if !info.Mode().IsRegular() {
		return Extent{}, fmt.Errorf("%s is not a regular file; save it to one first", path)
	}
	return Extent{File: File{Path: path}, Size: info.Size()}, nil
}

// Slice is up to size bytes from an offset within the extent.
func (e Extent) Slice(offset, size int64) Extent {
	offset = max(0, min(offset, e.Size))
	return Extent{File: e.File, Offset: e.Offset + offset, Size: max(0, min(size, e.Size-offset))}
}

// Read calls read with the extent's bytes, which count from 0.
func (e Extent) Read(read func(*io.SectionReader) error) error {
	file, err := e.Open()
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	return read(io.NewSectionReader(file, e.Offset, e.Size))
}

// Bytes reads the whole extent into memory. The caller has bounded its size.
func (e Extent) Bytes() ([]byte, error) {
	content := make([]byte, e.Size)
	return content, e.Read(func(reader *io.SectionReader) error {
		_, err := io.ReadFull(reader, content)
		return err
	})
}
