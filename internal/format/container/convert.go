package container

import (
	"io"
	"sync"
)

// Plane is numbers of one width that follow each other.
type Plane struct {
	Offset int64
	Bytes  int
	// Convert writes one number as four bytes.
	Convert func(dst, src []byte)
}

// Interleave presents numbers that ucad's kernels cannot read as ones that they
// can. The result takes one number from each plane in turn, count times over.
// Offsets are within the extent.
func (c *Cache) Interleave(from Extent, count int64, planes ...Plane) (Extent, error) {
	source, err := from.Open()
	if err != nil {
		return Extent{}, err
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.sources = append(c.sources, source)
	view := &interleaved{source: io.NewSectionReader(source, from.Offset, from.Size), planes: planes}
	view.scratch.New = func() any { return new([scratchBytes]byte) }
	return Extent{File: File{Path: from.Path, view: view}, Size: count * int64(len(planes)*convertedBytes)}, nil
}

const (
	convertedBytes = 4
	scratchBytes   = 64 << 10
)

type interleaved struct {
	source  io.ReaderAt
	planes  []Plane
	scratch sync.Pool
}

// ReadAt reads whole turns of the planes; a sample is one.
func (v *interleaved) ReadAt(dst []byte, offset int64) (int, error) {
	turnBytes := len(v.planes) * convertedBytes
	if len(dst)%turnBytes != 0 || offset%int64(turnBytes) != 0 {
		panic("container: a read of converted numbers must begin and end on a sample")
	}
	scratch := v.scratch.Get().(*[scratchBytes]byte)
	defer v.scratch.Put(scratch)
	first, turns := offset/int64(turnBytes), len(dst)/turnBytes
	for p, plane := range v.planes {
		for done := 0; done < turns; {
			count := min(turns-done, scratchBytes/plane.Bytes)
			if _, err := v.source.ReadAt(scratch[:count*plane.Bytes], plane.Offset+(first+int64(done))*int64(plane.Bytes)); err != nil {
				return 0, err
			}
			for i := range count {
				plane.Convert(dst[(done+i)*turnBytes+p*convertedBytes:], scratch[i*plane.Bytes:])
			}
			done += count
		}
	}
	return len(dst), nil
}
