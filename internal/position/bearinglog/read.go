package bearinglog

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	// headBytes of a log must show its format: a title and a header, or a few of KrakenSDR's long lines.
	headBytes    = 64 << 10
	maxLineBytes = 1 << 20
)

// Visitor gets each entry with its line number, or what is wrong with that line. Its error ends the reading.
type Visitor func(line int, entry *Entry, problem error) error

// Read finds a log's format by its content, and reads it in constant memory.
// It may be compressed with gzip or Zstandard, and be in UTF-8, UTF-16 or a legacy code page.
func Read(reader io.Reader, visit Visitor) error {
	text := bufio.NewReader(reader)
	// Where Peek falls short, the error comes again with the reading.
	switch magic, _ := text.Peek(4); {
	case bytes.HasPrefix(magic, []byte{0x1F, 0x8B}):
		unpacked, err := gzip.NewReader(text)
		if err != nil {
			return err
		}
		text = bufio.NewReader(unpacked)
	case bytes.Equal(magic, []byte{0x28, 0xB5, 0x2F, 0xFD}):
		unpacked, err := zstd.NewReader(text, zstd.WithDecoderConcurrency(1))
		if err != nil {
			return err
		}
		defer unpacked.Close()
		text = bufio.NewReader(unpacked)
	case bytes.Equal(magic, []byte("PK\x03\x04")):
		return errors.New("this is a workbook or an archive; save the sheet as CSV")
	}
	return readText(bufio.NewReaderSize(&lineEnds{Reader: decoded(text)}, headBytes), visit)
}

func readText(text *bufio.Reader, visit Visitor) error {
	for start, _ := text.Peek(3); string(start) == "\uFEFF"; start, _ = text.Peek(3) {
		_, _ = text.Discard(3) // They are in the buffer.
	}
	peeked, err := text.Peek(headBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	head := string(peeked)
	table, tableErr := findTable(head)
	switch start := strings.TrimSpace(head); {
	case start == "":
		return nil
	case tableErr == nil:
		return table.read(text, visit)
	case start[0] == '[':
		return readArray(text, visit)
	// A log that was cut, or rotated, may begin in the middle of a line.
	case start[0] == '{' || strings.Contains(start, "\n{\""):
		return readLines(text, visit, ParseJSON)
	case holdsKrakenLine(head):
		return readLines(text, visit, func(line []byte) (*Entry, error) { return ParseKrakenLine(string(line)) })
	}
	return tableErr
}

// decoded recognises UTF-16 by its byte-order mark, or by a first character in ASCII.
func decoded(text *bufio.Reader) io.Reader {
	start, _ := text.Peek(2)
	switch {
	case len(start) < 2:
	case string(start) == "\xFF\xFE", start[0] != 0 && start[1] == 0:
		return transform.NewReader(text, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder())
	case string(start) == "\xFE\xFF", start[0] == 0 && start[1] != 0:
		return transform.NewReader(text, unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder())
	}
	return text
}

// lineEnds turns CR LF, and CR alone, into LF.
type lineEnds struct {
	io.Reader
	afterCR bool
}

func (l *lineEnds) Read(buffer []byte) (int, error) {
	n, err := l.Reader.Read(buffer)
	kept := buffer[:0]
	for _, b := range buffer[:n] {
		switch {
		case b == '\r':
			kept = append(kept, '\n')
		case b != '\n' || !l.afterCR:
			kept = append(kept, b)
		}
		l.afterCR = b == '\r'
	}
	return len(kept), err
}

func readLines(text io.Reader, visit Visitor, parse func([]byte) (*Entry, error)) error {
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, maxLineBytes)
	number := 0
	for lines.Scan() {
		number++
		line := bytes.Trim(lines.Bytes(), " \t\x00\x1A\uFEFF")
		if len(line) == 0 {
			continue
		}
		entry, problem := parse(line)
		if err := visit(number, entry, problem); err != nil {
			return err
		}
	}
	if err := lines.Err(); err != nil {
		return fmt.Errorf("after line %d: %w", number, err)
	}
	return nil
}

// readArray reads what /api/v1/records answers, which has an entry on each line.
func readArray(text io.Reader, visit Visitor) error {
	decoder := json.NewDecoder(text)
	_, err := decoder.Token()
	for number := 1; err == nil && decoder.More(); number++ {
		var raw json.RawMessage
		if err = decoder.Decode(&raw); err != nil {
			return fmt.Errorf("entry %d of the JSON array: %w", number, err)
		}
		entry, problem := ParseJSON(raw)
		err = visit(number, entry, problem)
	}
	return err
}
