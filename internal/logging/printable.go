package logging

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Printable spells out, as \x1b or \u202e, whatever could steer a terminal or
// reorder a line. Text from a file, its name or a receiver passes through it.
func Printable(text string) string {
	return escape(text, func(raw string, _ rune) string { return strings.Trim(strconv.QuoteToASCII(raw), `"`) })
}

// PrintableLines is Printable for a message of several lines. It indents all
// but the first, so that none can pass for a message of its own.
func PrintableLines(text string) string {
	lines := strings.Split(strings.TrimRight(text, "\n"), "\n")
	for i, line := range lines {
		lines[i] = Printable(strings.ReplaceAll(line, "\t", "  "))
	}
	return strings.Join(lines, "\n  ")
}

func escape(text string, spell func(raw string, r rune) string) string {
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		invalid := r == utf8.RuneError && size == 1
		if invalid || unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			out.WriteString(spell(text[:size], r))
		} else {
			out.WriteString(text[:size])
		}
		text = text[size:]
	}
	return out.String()
}

// printableJSON escapes the control characters that JSON allows in a string. They decode to the same text.
type printableJSON struct{ to io.Writer }

func (p printableJSON) Write(line []byte) (int, error) {
	text := escape(strings.TrimSuffix(string(line), "\n"), func(_ string, r rune) string { return fmt.Sprintf(`\u%04x`, r) })
	_, err := io.WriteString(p.to, text+"\n")
	return len(line), err
}
