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

const (
	wavPCM        = 1
	wavFloat      = 3
	wavExtensible = 0xFFFE

	maxWavChunks = 1024
)

// wavHeader is what the chunks before the samples say.
type wavHeader struct {
	order binary.ByteOrder
	// encoding is wavPCM, wavFloat, or one that is refused.
	encoding, channels, frameBytes int
	rateHz, centerHz               float64
	// dataBytes is what the header states, which an interrupted recorder leaves wrong.
	dataOffset, dataBytes int64
}

// wav opens a file whose channels are I and Q of each element in turn.
func (o *opener) wav(content io.ReaderAt, extent container.Extent) (*Recording, error) {
	header, err := parseWav(content)
	if err != nil {
		return nil, err
	}
	format, err := header.format()
	if err != nil {
		return nil, err
	}
	data := extent.Slice(header.dataOffset, o.wavDataBytes(header, extent))
	frames := data.Size / int64(header.frameBytes)
	if header.frameBytes == 3*header.channels {
		if data, err = o.Cache.Interleave(data, frames*int64(header.channels), header.widen24()); err != nil {
			return nil, err
		}
	}
	stream := iq.Stream{Format: format, Channels: header.channels / 2, SampleRateHz: header.rateHz, CenterHz: header.centerHz}
	span := Span{Stream: stream, Frames: frames, Gap: true, Lanes: []Lane{{File: data.File, Offset: data.Offset, Channels: stream.Channels}}}
	return &Recording{Channels: stream.Channels, Format: format, Spans: []Span{span}}, nil
}

// wavDataBytes sets the stated size against the file's.
func (o *opener) wavDataBytes(header *wavHeader, file container.Extent) int64 {
	stated, present := header.dataBytes, file.Size-header.dataOffset
	switch {
	case stated == 0 && present > 0, stated == math.MaxUint32:
		o.warnf("%s does not state its length, as when its recorder was interrupted; reading to its end", file.Path)
		return present
	case stated > present:
		o.warnf("%s is cut short of the length in its header; reading the samples that are there", file.Path)
	case present-stated >= 1<<32:
		// Some recorders let the 32-bit size wrap round.
		return stated + (present-stated)>>32<<32
	}
	return stated
}

func parseWav(content io.ReaderAt) (*wavHeader, error) {
	header := &wavHeader{order: binary.LittleEndian}
	var chunk [8 + 40]byte
	if _, err := content.ReadAt(chunk[:4], 0); err == nil && string(chunk[:4]) == "RIFX" {
		header.order = binary.BigEndian
	}
	// RF64 has the size of the samples in a chunk of its own.
	longSize := int64(math.MaxUint32)
	for at, chunks := int64(12), 0; chunks < maxWavChunks; chunks++ {
		n, _ := content.ReadAt(chunk[:], at) // The last chunk may be shorter.
		if n < 8 {
			break
		}
		size := int64(header.order.Uint32(chunk[4:]))
		body := chunk[8:min(int64(n), 8+size)]
		switch name := string(chunk[:4]); {
		case name == "ds64" && len(body) >= 16:
			longSize = int64(min(header.order.Uint64(body[8:]), math.MaxInt64))
		case name == "fmt " && len(body) >= 16:
			header.readFormat(body)
		case name == "auxi" && len(body) >= 36:
			header.readTuning(body)
		case name == "data" && header.channels > 0:
			header.dataOffset, header.dataBytes = at+8, size
			if size == math.MaxUint32 {
				header.dataBytes = longSize
			}
			return header, nil
		}
		at += 8 + size + size%2
	}
	return nil, errors.New("its WAV header is cut or damaged, with no format followed by samples; copy or save it again")
}

func (h *wavHeader) readFormat(body []byte) {
	h.encoding, h.channels = int(h.order.Uint16(body)), int(h.order.Uint16(body[2:]))
	h.rateHz, h.frameBytes = float64(h.order.Uint32(body[4:])), int(h.order.Uint16(body[12:]))
	// An extensible header has the encoding at the start of a GUID.
	if h.encoding == wavExtensible && len(body) >= 28 {
		h.encoding = int(h.order.Uint32(body[24:]))
	}
}

// readTuning takes the centre frequency from the chunk of SpectraVue, HDSDR and
// SDRuno, where it follows two Windows SYSTEMTIMEs. Others keep XML there.
func (h *wavHeader) readTuning(body []byte) {
	year, month := h.order.Uint16(body), h.order.Uint16(body[2:])
	if year >= 1970 && year < 2200 && month >= 1 && month <= 12 {
		h.centerHz = float64(h.order.Uint32(body[32:]))
	}
}

// format is that of the samples as they are played. Fewer valid bits than the
// width change nothing, as they lie at its top.
func (h *wavHeader) format() (iq.Format, error) {
	if h.channels%2 != 0 {
		return "", fmt.Errorf("it has an odd number of channels, %d, and IQ samples need two for each element, I and then Q; a bearing cannot be had from real-valued audio", h.channels)
	}
	if err := checkChannels(int64(h.channels / 2)); err != nil {
		return "", err
	}
	width := h.frameBytes / h.channels
	name := map[[2]int]iq.Format{{wavPCM, 1}: iq.CU8, {wavPCM, 2}: "ci16", {wavPCM, 3}: "ci32", {wavPCM, 4}: "ci32", {wavFloat, 4}: "cf32", {wavFloat, 8}: "cf64"}[[2]int{h.encoding, width}]
	switch {
	case name == "" || h.frameBytes%h.channels != 0:
		return "", fmt.Errorf("its samples (WAV format %d, %d bytes a frame) are neither plain integers nor floats; convert it with `sox INPUT -e signed -b 16 capture.wav`", h.encoding, h.frameBytes)
	case name == iq.CU8:
		return name, nil
	case h.order == binary.BigEndian:
		return name + "_be", nil
	}
	return name + "_le", nil
}

// widen24 puts 24 bits at the top of 32.
func (h *wavHeader) widen24() container.Plane {
	if h.order == binary.BigEndian {
		return container.Plane{Bytes: 3, Convert: func(dst, src []byte) { dst[0], dst[1], dst[2], dst[3] = src[0], src[1], src[2], 0 }}
	}
	return container.Plane{Bytes: 3, Convert: func(dst, src []byte) { dst[0], dst[1], dst[2], dst[3] = 0, src[0], src[1], src[2] }}
}
