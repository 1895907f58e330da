package recording

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/ucad-dsp/ucad/internal/format/container"
	"github.com/ucad-dsp/ucad/internal/format/kraken"
)

// iqf indexes a file of Heimdall v1 frames, which may have zeros between them.
func (o *opener) iqf(file io.ReaderAt, extent container.Extent) (*Recording, error) {
	scan := iqfScanner{file: file, size: extent.Size}
	first, err := scan.header(0)
	if err != nil {
		return nil, fmt.Errorf("%w; check that it is a whole Heimdall v1 frame, header included", err)
	}
	recording := &Recording{Channels: first.Channels}
	damaged, firstDamage := 0, int64(0)
	for at := int64(0); at < scan.size && scan.err == nil; {
		header, next, whole := scan.frame(at)
		switch {
		case !whole:
			damaged++
			if damaged == 1 {
				firstDamage = at
			}
			at = scan.find(at+1, func(chunk []byte) int { return bytes.Index(chunk, []byte(kraken.V1Sync)) })
			continue
		case header.Channels != first.Channels:
			return nil, fmt.Errorf("it changes from %d to %d channels at byte %d; split it there", first.Channels, header.Channels, at)
		case len(recording.Spans)*header.Channels > maxLanes:
			return nil, errTooManyPieces()
		}
		span := Span{Stream: header.Stream, Frames: int64(header.Frames), Unfit: header.Unfit, Time: header.Time, Gap: true}
		if o.lastFrame != nil {
			var missed int64
			missed, span.Gap = kraken.Missed(o.lastFrame.Index, header.Index)
			if span.Unfit == "" {
				span.Lost = missed * span.Frames
			}
		}
		if span.Unfit == "" {
			recording.Format = header.Format
			span.Lanes = planar(extent.File, extent.Offset+at+kraken.V1HeaderBytes, header.Channels, int64(header.PayloadBytes()/header.Channels))
		}
		recording.Spans = append(recording.Spans, span)
		o.lastFrame, at = &header, next
	}
	if damaged > 0 {
		o.warnf("%s has cut or damaged frames, which are left out: %d, from byte %d", extent.Path, damaged, firstDamage)
	}
	return recording, scan.err
}

type iqfScanner struct {
	file  io.ReaderAt
	size  int64
	chunk [16 << 10]byte
	// err is the first failure to read.
	err error
}

// read returns up to that many bytes, valid until the next call.
func (s *iqfScanner) read(at int64, length int) []byte {
	n, err := s.file.ReadAt(s.chunk[:length], at)
	if s.err == nil && !errors.Is(err, io.EOF) {
		s.err = err
	}
	return s.chunk[:n]
}

func (s *iqfScanner) header(at int64) (kraken.Header, error) {
	return kraken.ParseV1(s.read(at, kraken.V1HeaderBytes))
}

// frame reads the frame at an offset. It is whole only if it ends where the
// file, padding or another frame begins: channels lie one after another, so
// whatever follows a cut would pass for the last ones.
func (s *iqfScanner) frame(at int64) (header kraken.Header, next int64, whole bool) {
	header, err := s.header(at)
	end := at + kraken.V1HeaderBytes + int64(header.PayloadBytes())
	if err != nil || end > s.size {
		return header, 0, false
	}
	next = s.find(end, func(chunk []byte) int {
		if rest := bytes.TrimLeft(chunk, "\x00"); len(rest) > 0 {
			return len(chunk) - len(rest)
		}
		return -1
	})
	if !bytes.HasPrefix([]byte(kraken.V1Sync), s.read(next, len(kraken.V1Sync))) {
		return header, 0, false
	}
	if channelBytes := int64(header.PayloadBytes() / header.Channels); channelBytes >= kraken.TailBytes {
		firstTail := bytes.Clone(s.read(at+kraken.V1HeaderBytes+channelBytes-kraken.TailBytes, kraken.TailBytes))
		lastTail := s.read(end-kraken.TailBytes, kraken.TailBytes)
		return header, next, len(firstTail)+len(lastTail) == 2*kraken.TailBytes && !kraken.Padded(firstTail, lastTail)
	}
	return header, next, true
}

// find returns the first offset from at where index matches, or the file's size.
func (s *iqfScanner) find(at int64, index func(chunk []byte) int) int64 {
	// Chunks overlap, so that a sync word across two of them is found.
	for ; at < s.size && s.err == nil; at += int64(len(s.chunk) - len(kraken.V1Sync)) {
		if i := index(s.read(at, len(s.chunk))); i >= 0 {
			return at + int64(i)
		}
	}
	return s.size
}
