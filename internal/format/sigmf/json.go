package sigmf

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	// maxCount leaves room to add counts, and is exact as a float64.
	maxCount = 1 << 53
	// maxEntries keeps a list of tiny entries from growing a hundredfold in memory.
	maxEntries = 1 << 19
	// maxSettingsBytes has room for a calibration at many frequencies.
	maxSettingsBytes = 16 << 20
)

// Count is a whole number from 0. Writers that have only floats spell it 5.0 or 1e6.
type Count int64

// UnmarshalJSON implements json.Unmarshaler.
func (c *Count) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	// Some recorders count core:global_index from the epoch, beyond a float's precision.
	if whole, err := strconv.ParseInt(string(text), 10, 64); err == nil && whole >= 0 {
		*c = Count(whole)
		return nil
	}
	value, err := strconv.ParseFloat(string(text), 64)
	if err != nil || value < 0 || value > maxCount || value != math.Trunc(value) {
		return &json.UnmarshalTypeError{Value: fmt.Sprintf("%.40s", text), Type: reflect.TypeFor[Count]()}
	}
	*c = Count(value)
	return nil
}

// list is an array of bounded length.
type list[T any] []T

func (l *list[T]) UnmarshalJSON(text []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	if opening, err := decoder.Token(); err != nil || opening != json.Delim('[') {
		return json.Unmarshal(text, (*[]T)(l)) // Accepts null, and words the error for the rest.
	}
	for *l = nil; decoder.More(); {
		if len(*l) == maxEntries {
			return fmt.Errorf("a list is longer than the limit of %d entries; split the recording", maxEntries)
		}
		var entry T
		if err := decoder.Decode(&entry); err != nil {
			return err
		}
		*l = append(*l, entry)
	}
	return nil
}

// settings are configuration keys.
type settings map[string]any

func (s *settings) UnmarshalJSON(text []byte) error {
	if len(text) > maxSettingsBytes {
		return fmt.Errorf("ucad:settings is larger than the limit of %d MiB; remove it", maxSettingsBytes>>20)
	}
	return json.Unmarshal(text, (*map[string]any)(s))
}

// Stream names one recording of a collection.
type Stream struct {
	Name string `json:"name"`
	// Hash is the SHA-512 of the metadata file, in hex.
	Hash string `json:"hash"`
}

// UnmarshalJSON accepts an object, and the older pair of name and hash.
func (s *Stream) UnmarshalJSON(text []byte) error {
	if bytes.HasPrefix(text, []byte("[")) {
		return json.Unmarshal(text, &[2]*string{&s.Name, &s.Hash})
	}
	type object Stream
	return json.Unmarshal(text, (*object)(s))
}

// mend keeps fields that ucad does not read from spoiling a file: a description
// in a legacy code page, or the NaN and Infinity that Python writes. Those become
// strings, so that a field which is read still refuses them by name.
func mend(text []byte) []byte {
	if !utf8.Valid(text) {
		text = bytes.ToValidUTF8(text, []byte("\uFFFD"))
	}
	if !bytes.Contains(text, []byte("NaN")) && !bytes.Contains(text, []byte("Infinity")) {
		return text
	}
	return regexp.MustCompile(`"(?:\\.|[^"\\])*"|NaN|-?Infinity`).ReplaceAllFunc(text, func(token []byte) []byte {
		if token[0] == '"' {
			return token
		}
		return fmt.Appendf(nil, "%q", token)
	})
}

// decode is json.Unmarshal with errors for people.
func decode(text []byte, into any) error {
	if len(bytes.TrimSpace(text)) == 0 {
		return errors.New("the file is empty; restore it, or replay the samples as raw IQ under another name")
	}
	err := json.Unmarshal(text, into)
	if syntax, is := errors.AsType[*json.SyntaxError](err); is {
		line := 1 + bytes.Count(text[:min(int(syntax.Offset), len(text))], []byte("\n"))
		return fmt.Errorf("line %d is not valid JSON (%w); correct it", line, err)
	}
	if mismatch, is := errors.AsType[*json.UnmarshalTypeError](err); is {
		field := mismatch.Field[strings.LastIndexByte(mismatch.Field, '.')+1:]
		if field == "" {
			field = "the file"
		}
		return fmt.Errorf("%s holds %s where SigMF has %s; correct it", field, mismatch.Value, jsonName(mismatch.Type))
	}
	return err
}

func jsonName(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Int64:
		return "a whole number from 0, without quotes"
	case reflect.Float64:
		return "a number, without quotes"
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice:
		return "an array"
	}
	return "an object"
}

// Time is when the capture's first sample was taken, or zero when it does not
// say. A time without a zone is UTC, the only zone that SigMF allows.
func (c *Capture) Time() (time.Time, error) {
	text := strings.Replace(strings.ToUpper(strings.TrimSpace(c.Datetime)), " ", "T", 1)
	if text == "" {
		return time.Time{}, nil
	}
	// Go's times have no leap second, so it runs on into the next minute.
	var leap time.Duration
	if before, after, found := strings.Cut(text, ":59:60"); found {
		text, leap = before+":59:59"+after, time.Second
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05", "20060102T150405Z0700"} {
		if when, err := time.Parse(layout, text); err == nil {
			return when.UTC().Add(leap), nil
		}
	}
	return time.Time{}, fmt.Errorf("core:datetime %.40q is not a time like 2026-01-31T12:00:00.5Z", c.Datetime)
}
