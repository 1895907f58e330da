package container

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"sync"
	"syscall"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
)

// Compressions that occur only inside other formats.
const (
	Deflate Kind = "deflate data"
	Zlib    Kind = "zlib data"
)

const (
	// maxWindowBytes is the most that the zstd program itself decodes unasked.
	maxWindowBytes = 128 << 20
	copyBytes      = 256 << 10
)

// ErrCut comes with the unpacked part of compressed data that ends early.
var ErrCut = errors.New("its compressed data is cut short")

// Cache holds unpacked data in a temporary file, so that it costs no memory and
// is unpacked once. The file has no name, and so cannot outlast the process.
// The zero value is ready for use.
type Cache struct {
	mutex    sync.Mutex
	file     *os.File
	size     int64
	unpacked map[Extent]unpacked
	// sources are the files that views read.
	sources []Reader
}

type unpacked struct {
	Extent
	err error
}

// Close frees the disk space. The cache's extents can then no longer be read.
func (c *Cache) Close() (err error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.file != nil {
		err = c.file.Close()
	}
	for _, source := range c.sources {
		err = errors.Join(err, source.Close())
	}
	c.file, c.size, c.unpacked, c.sources = nil, 0, nil, nil
	return err
}

// Unpack returns the content of compressed data. With ErrCut, that is what came before the cut.
// Raw data is its own content.
func (c *Cache) Unpack(packed Extent, compression Kind) (Extent, error) {
	if compression == Raw {
		return packed, nil
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if known, has := c.unpacked[packed]; has {
		return known.Extent, known.err
	}
	if err := c.create(); err != nil {
		return Extent{}, fmt.Errorf("it needs a temporary file to be unpacked into (%w); point TMPDIR at a folder with room", err)
	}
	content := Extent{File: File{Path: packed.Path, view: c.file}, Offset: c.size}
	err := packed.Stream(compression, c.append)
	content.Size = c.size - content.Offset
	c.unpacked[packed] = unpacked{content, err}
	return content, err
}

func (c *Cache) create() (err error) {
	if c.file != nil {
		return nil
	}
	// /tmp is often held in memory, and /var/tmp on a disk.
	if os.Getenv("TMPDIR") == "" {
		c.file, _ = os.CreateTemp("/var/tmp", "ucad-") // Failing that, /tmp serves.
	}
	if c.file == nil {
		if c.file, err = os.CreateTemp("", "ucad-"); err != nil {
			return err
		}
	}
	c.unpacked = map[Extent]unpacked{}
	return os.Remove(c.file.Name())
}

// append copies to the end of the file. It takes at most half the free space,
// and leaves runs of zeros as holes.
func (c *Cache) append(content io.Reader) error {
	limit := c.size + freeBytes(c.file)/2
	chunk, zeros := make([]byte, copyBytes), make([]byte, copyBytes)
	for {
		n, readErr := fill(content, chunk)
		if c.size+int64(n) > limit {
			return fmt.Errorf("it unpacks to more than half the free space beside %s; point TMPDIR at a larger disk, or unpack it yourself", c.file.Name())
		}
		if !bytes.Equal(chunk[:n], zeros[:n]) {
			if _, err := c.file.WriteAt(chunk[:n], c.size); err != nil {
				return fmt.Errorf("unpacking it: %w; point TMPDIR at a larger disk", err)
			}
		}
		c.size += int64(n)
		if readErr != nil {
			return errors.Join(c.file.Truncate(c.size), damage(readErr))
		}
	}
}

// fill is io.ReadFull, but keeps the reader's own end apart from a cut.
func fill(from io.Reader, chunk []byte) (filled int, err error) {
	for filled < len(chunk) && err == nil {
		var n int
		n, err = from.Read(chunk[filled:])
		filled += n
	}
	return filled, err
}

func freeBytes(file *os.File) int64 {
	var disk syscall.Statfs_t
	if syscall.Fstatfs(int(file.Fd()), &disk) != nil || disk.Blocks == 0 {
		return math.MaxInt64 / 2
	}
	return int64(min(float64(disk.Bavail)*float64(disk.Bsize), math.MaxInt64/2))
}

// damage words a decompressor's error, and is nil for its regular end.
func damage(err error) error {
	switch {
	case errors.Is(err, io.EOF):
		return nil
	case errors.Is(err, io.ErrUnexpectedEOF):
		return ErrCut
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf("it was compressed with a window over the limit of %d MiB; unpack it with `zstd -d --long=31`", maxWindowBytes>>20)
	}
	return fmt.Errorf("its compressed data is damaged (%w); copy it again", err)
}

// Stream calls read with the content of an extent, which it decompresses on the way.
func (e Extent) Stream(compression Kind, read func(io.Reader) error) error {
	return e.Read(func(section *io.SectionReader) error {
		if compression == Raw {
			return read(section)
		}
		packed := bufio.NewReaderSize(section, 32<<10)
		var content io.Reader
		var err error
		switch compression {
		case Gzip:
			content, err = gzip.NewReader(packed)
		case Zlib:
			content, err = zlib.NewReader(packed)
		case Deflate:
			content = flate.NewReader(packed)
		case Bzip2:
			content = bzip2.NewReader(packed)
		default:
			var decoder *zstd.Decoder
			decoder, err = zstd.NewReader(packed, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxWindowBytes))
			if err == nil {
				defer decoder.Close()
			}
			content = decoder
		}
		if err != nil {
			return fmt.Errorf("its compressed data begins badly (%w); copy it again", err)
		}
		return read(content)
	})
}
