package textfile_test

import (
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/format/textfile"
)

func TestEncodingsGiveOneText(t *testing.T) {
	for name, raw := range map[string]string{
		"UTF-8":             "a°\nb",
		"mark and CRLF":     "\xEF\xBB\xBFa°\r\nb",
		"UTF-16LE":          "\xFF\xFEa\x00\xB0\x00\r\x00\n\x00b\x00",
		"UTF-16BE":          "\xFE\xFF\x00a\x00\xB0\x00\n\x00b",
		"UTF-16LE, no mark": "a\x00\xB0\x00\n\x00b\x00",
	} {
		if text, err := textfile.Read(strings.NewReader(raw), 100); err != nil || string(text) != "a°\nb" {
			t.Errorf("%s: %q, %v", name, text, err)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for raw, want := range map[string]string{"a\nb\xB0": "line 2", strings.Repeat("a", 101): "limit"} {
		if _, err := textfile.Read(strings.NewReader(raw), 100); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", raw, err)
		}
	}
}
