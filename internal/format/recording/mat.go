package recording

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/ucad-dsp/ucad/internal/format/container"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// The layout of MATLAB's Level 5 MAT-file, which versions 5 to 7 write.
const (
	matHeaderBytes = 128
	matTagBytes    = 8
	// matStartBytes holds the flags, shape, name and first tag of any matrix of samples.
	matStartBytes = 512

	miMatrix     = 14
	miCompressed = 15

	matComplexFlag = 0x0800
)

// matFile reads the elements of a MAT-file.
type matFile struct {
	order binary.ByteOrder
	cache *container.Cache
}

// matTag introduces an element. Its data begins at start, and the next element at end.
type matTag struct {
	kind             uint32
	start, size, end int64
}

func errMatDamaged() error { return errors.New("it is cut short or damaged; copy or save it again") }

func (o *opener) mat(content io.ReaderAt, extent container.Extent) (*Recording, error) {
	var header [matHeaderBytes]byte
	_, _ = content.ReadAt(header[:], 0) // A cut shows in the mark below.
	file := matFile{cache: o.Cache}
	switch string(header[matHeaderBytes-2:]) {
	case "IM":
		file.order = binary.LittleEndian
	case "MI":
		file.order = binary.BigEndian
	default:
		return nil, errMatDamaged()
	}
	var variables []variable
	for at := int64(matHeaderBytes); at+matTagBytes <= extent.Size; {
		tag, err := file.tag(extent, at)
		switch {
		case err != nil:
			return nil, err
		case tag.start+tag.size > extent.Size:
			return nil, errMatDamaged()
		case len(variables) == maxVariables:
			return nil, errTooManyVariables()
		case tag.kind == miCompressed:
			variables = append(variables, file.variable(extent.Slice(tag.start, tag.size), container.Zlib))
			at = tag.start + tag.size // Compressed elements are not padded.
		case tag.kind == miMatrix:
			variables = append(variables, file.variable(extent.Slice(at, tag.end-at), container.Raw))
			at = tag.end
		default:
			return nil, errMatDamaged()
		}
	}
	return o.fromVariables(variables)
}

func (f matFile) tag(in container.Extent, at int64) (matTag, error) {
	raw, err := in.Slice(at, matTagBytes).Bytes()
	if err != nil {
		return matTag{}, err
	}
	return f.parseTag(raw, at)
}

// parseTag reads the tag that raw begins with, which lies at an offset.
func (f matFile) parseTag(raw []byte, at int64) (matTag, error) {
	if len(raw) < matTagBytes {
		return matTag{}, errMatDamaged()
	}
	kind := f.order.Uint32(raw)
	// Up to four bytes of data may stand in the tag itself.
	if size := int64(kind >> 16); size > 0 {
		return matTag{kind: kind & 0xFFFF, start: at + 4, size: min(size, 4), end: at + matTagBytes}, nil
	}
	size := int64(f.order.Uint32(raw[4:]))
	return matTag{kind: kind, start: at + matTagBytes, size: size, end: at + matTagBytes + (size+7)&^7}, nil
}

// variable describes a matrix element from its first bytes alone.
func (f matFile) variable(element container.Extent, compression container.Kind) (v variable) {
	start := make([]byte, matStartBytes)
	v.unfit = element.Stream(compression, func(content io.Reader) error {
		n, _ := io.ReadFull(content, start) // A small variable is shorter, and a cut shows below.
		start = start[:n]
		return nil
	})
	if v.unfit != nil {
		return v
	}
	// Flags, shape and name precede the real and the imaginary part.
	var fields [3][]byte
	at := int64(matTagBytes)
	for i := range fields {
		tag, err := f.parseTag(start[min(at, int64(len(start))):], at)
		if err != nil || tag.end > int64(len(start)) {
			v.unfit = errMatDamaged()
			return v
		}
		fields[i], at = start[tag.start:][:tag.size], tag.end
	}
	v.name = string(fields[2])
	var scale float64
	scale, v.unfit = f.describe(&v.matrix, fields[0], fields[1])
	count := v.shape[0] * v.shape[1]
	v.data = func() (container.Extent, error) {
		// Each part has at least a byte a number, and an element's size has 32 bits.
		if count > math.MaxUint32/2 {
			return element, fmt.Errorf("its shape %s is more than a MAT-file can hold; copy or save it again", v.shapeText())
		}
		content, err := f.cache.Unpack(element, compression)
		if err != nil {
			return content, err
		}
		return f.samples(content, at, count, scale)
	}
	return v
}

// describe fills in the matrix, and returns what brings its class to a full scale of 1.
func (f matFile) describe(m *matrix, flags, shape []byte) (scale float64, err error) {
	const remedy = "save the samples as one complex matrix, of channels by samples or samples by channels"
	if len(flags) < 4 {
		return 0, errMatDamaged()
	}
	// The classes are double, single, int8, int16 and int32.
	class := f.order.Uint32(flags)
	scale = map[uint32]float64{6: 1, 7: 1, 8: 1.0 / (1 << 7), 10: 1.0 / (1 << 15), 12: 1.0 / (1 << 31)}[class&0xFF]
	switch {
	case scale == 0:
		return 0, errors.New("it is no plain matrix of double, single, int8, int16 or int32; " + remedy)
	case class&matComplexFlag == 0:
		return 0, errors.New("it is real-valued, and a bearing needs the phase of complex IQ samples; " + remedy)
	case len(shape) != 8:
		return 0, fmt.Errorf("it has %d dimensions; %s", len(shape)/4, remedy)
	}
	rows, columns := int32(f.order.Uint32(shape)), int32(f.order.Uint32(shape[4:]))
	if rows < 0 || columns < 0 {
		return 0, errMatDamaged()
	}
	*m = matrix{format: iq.CF32LE, shape: [2]int64{int64(rows), int64(columns)}, columnMajor: true}
	return scale, nil
}

// samples joins the real part, whose tag is at that offset, with the imaginary part after it.
func (f matFile) samples(element container.Extent, at, count int64, scale float64) (container.Extent, error) {
	var planes [2]container.Plane
	for i := range planes {
		tag, err := f.tag(element, at)
		if err != nil {
			return element, err
		}
		width, number := f.numbers(tag.kind)
		if width == 0 || tag.size != count*int64(width) || tag.start+tag.size > element.Size {
			return element, errMatDamaged()
		}
		planes[i] = container.Plane{Offset: tag.start, Bytes: width, Convert: func(dst, src []byte) {
			binary.LittleEndian.PutUint32(dst, math.Float32bits(float32(number(src)*scale)))
		}}
		at = tag.end
	}
	return f.cache.Interleave(element, count, planes[:]...)
}

// numbers returns the reader for a data type, or a width of 0. Whatever a
// matrix's class, MATLAB stores each part in the smallest type that holds it.
func (f matFile) numbers(kind uint32) (width int, number func([]byte) float64) {
	order := f.order
	switch kind {
	case 1:
		return 1, func(b []byte) float64 { return float64(int8(b[0])) }
	case 2:
		return 1, func(b []byte) float64 { return float64(b[0]) }
	case 3:
		return 2, func(b []byte) float64 { return float64(int16(order.Uint16(b))) }
	case 4:
		return 2, func(b []byte) float64 { return float64(order.Uint16(b)) }
	case 5:
		return 4, func(b []byte) float64 { return float64(int32(order.Uint32(b))) }
	case 6:
		return 4, func(b []byte) float64 { return float64(order.Uint32(b)) }
	case 7:
		return 4, func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) }
	case 9:
		return 8, func(b []byte) float64 { return math.Float64frombits(order.Uint64(b)) }
	}
	return 0, nil
}
