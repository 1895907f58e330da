package recording

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/sigmf"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	npyExt            = ".npy"
	npyMagic          = "\x93NUMPY"
	maxNpyHeaderBytes = 1 << 16
)

// npyArray is a NumPy file's array of complex samples.
type npyArray struct {
	format  iq.Format
	shape   []int64
	fortran bool
	offset  int64
}

func (o *opener) npy(file io.ReaderAt, extent sigmf.Extent) (*Recording, error) {
	array, err := parseNpy(io.NewSectionReader(file, 0, extent.Size))
	if err != nil {
		return nil, err
	}
	axis, err := array.channelAxis(int64(o.Channels))
	if err != nil {
		return nil, err
	}
	channels, frames := array.shape[axis], array.shape[1-axis]
	if err := checkChannels(channels); err != nil {
		return nil, fmt.Errorf("shape %v: %w", array.shape, err)
	}
	span := Span{Stream: iq.Stream{Format: array.format, Channels: int(channels)}, Gap: true}
	sampleBytes := int64(array.format.SampleBytes())
	samples := (extent.Size - array.offset) / sampleBytes
	if interleaved := (axis == 1) != array.fortran; interleaved {
		span.Frames, span.Lanes = min(frames, samples/channels), []Lane{{Path: extent.Path, Offset: array.offset, Channels: span.Channels}}
	} else {
		span.Frames, span.Lanes = min(frames, samples-(channels-1)*frames), planar(extent.Path, array.offset, span.Channels, frames*sampleBytes)
	}
	switch {
	case span.Frames <= 0 && frames > 0:
		return nil, fmt.Errorf("it is cut short of its shape %v, and its last channel has no samples; copy or save it again", array.shape)
	case span.Frames < frames:
		o.warnf("%s is cut short: %d of its %d frames are whole, and are read", extent.Path, span.Frames, frames)
	}
	return &Recording{Channels: span.Channels, Format: array.format, Spans: []Span{span}}, nil
}

// channelAxis is the axis as long as the expected count, or else the shorter one.
func (a *npyArray) channelAxis(expected int64) (int, error) {
	switch rows, columns := a.shape[0], a.shape[1]; {
	case rows == columns && rows > 1:
		return 0, fmt.Errorf("its shape %v is square, so either axis could be the channels; save a different number of samples", a.shape)
	case rows == 1:
		return 0, nil
	case columns == 1 || columns == expected || rows != expected && columns < rows:
		return 1, nil
	}
	return 0, nil
}

// parseNpy reads the header, a Python dictionary. The shape it returns has two axes.
func parseNpy(reader io.Reader) (*npyArray, error) {
	var lead [12]byte
	if _, err := io.ReadFull(reader, lead[:10]); err != nil || string(lead[:6]) != npyMagic {
		return nil, errors.New("it does not begin like a NumPy file; write it with numpy.save, or give raw IQ from tofile another extension")
	}
	array := &npyArray{offset: 10}
	if lead[6] > 1 { // From version 2 the length has four bytes.
		_, _ = io.ReadFull(reader, lead[10:]) // A cut shows in the read below.
		array.offset = 12
	}
	length := binary.LittleEndian.Uint32(lead[8:])
	if length > maxNpyHeaderBytes {
		return nil, fmt.Errorf("its header of %d bytes exceeds the limit of %d; save a plain complex array", length, maxNpyHeaderBytes)
	}
	header := make([]byte, length)
	_, err := io.ReadFull(reader, header)
	array.offset += int64(length)
	field := func(key, value string) (string, bool) {
		match := regexp.MustCompile(`['"]` + key + `['"]\s*:\s*` + value).FindSubmatch(header)
		if match == nil {
			return "", false
		}
		return string(match[1]), true
	}
	order, hasOrder := field("fortran_order", `(True|False)`)
	shape, hasShape := field("shape", `\(([^)]*)\)`)
	if err != nil || !hasOrder || !hasShape {
		return nil, errors.New("its NumPy header is cut or damaged; copy or save it again")
	}
	array.fortran = order == "True"
	for size := range strings.FieldsFuncSeq(shape, func(r rune) bool { return r == ',' || r == ' ' || r == 'L' }) {
		// 48 bits leave room to multiply by the channels and the sample size.
		axis, err := strconv.ParseUint(size, 10, 48)
		if err != nil {
			return nil, fmt.Errorf("its NumPy header has the impossible shape (%.60s); copy or save it again", shape)
		}
		array.shape = append(array.shape, int64(axis))
	}
	dtype, _ := field("descr", `['"]([<>|=]?\w+)['"]`)
	return array, array.setType(dtype)
}

// setType accepts complex numbers, and real ones in a last axis of I and Q.
func (a *npyArray) setType(dtype string) error {
	const remedy = "save complex64 or complex128 with the shape (channels, samples) or (samples, channels)"
	kind := strings.TrimLeft(dtype, "<>|=")
	name := map[string]string{"c8": "cf32", "c16": "cf64", "f4": "cf32", "f8": "cf64", "i1": "ci8", "u1": "cu8", "i2": "ci16", "u2": "cu16", "i4": "ci32", "u4": "cu32"}[kind]
	switch a.format = iq.Format(name); {
	case name == "":
		return fmt.Errorf("its dtype %q holds no IQ samples; %s", dtype, remedy)
	case a.format.SampleBytes() > 0: // Single bytes have no order.
	case dtype[0] == '>':
		a.format += "_be"
	default:
		a.format += "_le"
	}
	if kind[0] != 'c' {
		if len(a.shape) != 3 || a.shape[2] != 2 || a.fortran {
			return fmt.Errorf("its dtype %q is real-valued, and a bearing needs the phase of complex IQ samples; %s", dtype, remedy)
		}
		a.shape = a.shape[:2]
	}
	if len(a.shape) == 1 {
		a.shape = append(a.shape, 1)
	}
	if len(a.shape) != 2 {
		return fmt.Errorf("it has %d axes; %s", len(a.shape), remedy)
	}
	return nil
}
