// Package textfile reads configuration and metadata as editors save them.
package textfile

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

// Mend repairs what a format can do without, before the text is checked to be UTF-8.
type Mend func(text []byte) []byte

// ReadFile is Read for a path. Its errors name the file.
func ReadFile(path string, limitBytes int64, mends ...Mend) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	text, err := Read(file, limitBytes, mends...)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// Read returns at most limitBytes of UTF-8 or UTF-16 as UTF-8, with LF line
// ends and no byte-order mark.
func Read(reader io.Reader, limitBytes int64, mends ...Mend) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(reader, limitBytes+1))
	if err != nil {
		return nil, err
	}
	if int64(len(raw)) > limitBytes {
		return nil, fmt.Errorf("larger than the limit of %g MiB for this kind of file; check that it is the right one", float64(limitBytes)/(1<<20))
	}
	if order, is := utf16Order(raw); is {
		if raw, err = unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(raw); err != nil {
			return nil, fmt.Errorf("broken UTF-16 (%w); save the file as UTF-8", err)
		}
	}
	text := bytes.TrimLeft(raw, "\uFEFF")
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	for _, mend := range mends {
		text = mend(text)
	}
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return nil, fmt.Errorf("line %d is neither UTF-8 nor UTF-16 text; save the file as UTF-8", number)
		}
	}
	return text, nil
}

// utf16Order recognises a byte-order mark, or a first character in ASCII.
func utf16Order(raw []byte) (order unicode.Endianness, is bool) {
	switch {
	case len(raw) < 2:
		return order, false
	case raw[0] == 0xFF && raw[1] == 0xFE, raw[0] != 0 && raw[1] == 0:
		return unicode.LittleEndian, true
	case raw[0] == 0xFE && raw[1] == 0xFF, raw[0] == 0 && raw[1] != 0:
		return unicode.BigEndian, true
	}
	return order, false
}
