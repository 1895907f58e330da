package recording

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/container"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	npyMagic          = "\x93NUMPY"
	maxNpyHeaderBytes = 1 << 16
)

func (o *opener) npy(extent container.Extent) (*Recording, error) {
	var m matrix
	var headerBytes int64
	err := extent.Stream(container.Raw, func(content io.Reader) (err error) {
		m, headerBytes, err = parseNpy(content)
		return err
	})
	if err != nil {
		return nil, err
	}
	return o.fromMatrix(&m, extent.Slice(headerBytes, extent.Size))
}

// parseNpy reads the header, a Python dictionary.
func parseNpy(reader io.Reader) (m matrix, headerBytes int64, err error) {
	var lead [12]byte
	if _, err := io.ReadFull(reader, lead[:10]); err != nil || string(lead[:6]) != npyMagic {
		return m, 0, errors.New("it does not begin like a NumPy file; write it with numpy.save, or give raw IQ from tofile another extension")
	}
	headerBytes = 10
	if lead[6] > 1 { // From version 2 the length has four bytes.
		_, _ = io.ReadFull(reader, lead[10:]) // A cut shows in the read below.
		headerBytes = 12
	}
	length := binary.LittleEndian.Uint32(lead[8:])
	if length > maxNpyHeaderBytes {
		return m, 0, fmt.Errorf("its header of %d bytes exceeds the limit of %d; save a plain complex array", length, maxNpyHeaderBytes)
	}
	header := make([]byte, length)
	_, err = io.ReadFull(reader, header)
	field := func(key, value string) (string, bool) {
		match := regexp.MustCompile(`['"]` + key + `['"]\s*:\s*` + value).FindSubmatch(header)
		if match == nil {
			return "", false
		}
		return string(match[1]), true
	}
	order, hasOrder := field("fortran_order", `(True|False)`)
	shapeText, hasShape := field("shape", `\(([^)]*)\)`)
	if err != nil || !hasOrder || !hasShape {
		return m, 0, errors.New("its NumPy header is cut or damaged; copy or save it again")
	}
	var shape []int64
	for size := range strings.FieldsFuncSeq(shapeText, func(r rune) bool { return r == ',' || r == ' ' || r == 'L' }) {
		// 48 bits leave room to multiply by the channels and the sample size.
		axis, err := strconv.ParseUint(size, 10, 48)
		if err != nil {
			return m, 0, fmt.Errorf("its NumPy header has the impossible shape (%.60s); copy or save it again", shapeText)
		}
		shape = append(shape, int64(axis))
	}
	dtype, _ := field("descr", `['"]([<>|=]?\w+)['"]`)
	m, err = npyMatrix(dtype, shape, order == "True")
	return m, headerBytes + int64(length), err
}

// npyMatrix accepts complex numbers, and real ones in a last axis of I and Q.
func npyMatrix(dtype string, shape []int64, fortran bool) (matrix, error) {
	const remedy = "save complex64 or complex128 with the shape (channels, samples) or (samples, channels)"
	kind := strings.TrimLeft(dtype, "<>|=")
	format := map[string]iq.Format{"c8": "cf32", "c16": "cf64", "f4": "cf32", "f8": "cf64", "i1": "ci8", "u1": "cu8", "i2": "ci16", "u2": "cu16", "i4": "ci32", "u4": "cu32"}[kind]
	switch {
	case format == "":
		return matrix{}, fmt.Errorf("its dtype %.20q holds no IQ samples; %s", dtype, remedy)
	case format.SampleBytes() > 0: // Single bytes have no order.
	case dtype[0] == '>':
		format += "_be"
	default:
		format += "_le"
	}
	if kind[0] != 'c' {
		if len(shape) != 3 || shape[2] != 2 || fortran {
			return matrix{}, fmt.Errorf("its dtype %q is real-valued, and a bearing needs the phase of complex IQ samples; %s", dtype, remedy)
		}
		shape = shape[:2]
	}
	if len(shape) == 1 {
		shape = append(shape, 1)
	}
	if len(shape) != 2 {
		return matrix{}, fmt.Errorf("it has %d axes; %s", len(shape), remedy)
	}
	return matrix{format: format, shape: [2]int64(shape), columnMajor: fortran}, nil
}
