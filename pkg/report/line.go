package report

import (
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Units of the last digit that is written.
const (
	perDegree  = 1e6
	perDecibel = 1e2
	perHertz   = 1e3
	perRatio   = 1e4
	// perCoordinate resolves a centimetre.
	perCoordinate = 1e7
)

// line writes the same fields as JSON or as CSV.
type line struct {
	text []byte
	json bool
}

// field begins a field and returns present.
func (l *line) field(jsonPrefix string, present bool) bool {
	if !l.json {
		l.text = append(l.text, ',')
	} else if present {
		l.text = append(l.text, jsonPrefix...)
	}
	return present
}

func (l *line) closeQuote() {
	if l.json {
		l.text = append(l.text, '"')
	}
}

// word is for our own constants, which need no escaping.
func (l *line) word(jsonPrefix, value string) {
	if l.field(jsonPrefix, value != "") {
		l.text = append(l.text, value...)
		l.closeQuote()
	}
}

// name is for a user's text. Control characters become spaces.
func (l *line) name(jsonPrefix string, present bool, value string) {
	if !l.field(jsonPrefix, present && value != "") {
		return
	}
	if !l.json {
		l.text = append(l.text, '"')
		if strings.IndexAny(value, "=+-@") == 0 {
			// A spreadsheet would run it as a formula.
			l.text = append(l.text, '\'')
		}
	}
	for _, r := range value {
		switch {
		case unicode.IsControl(r):
			r = ' '
		case l.json && (r == '"' || r == '\\'):
			l.text = append(l.text, '\\')
		case r == '"':
			l.text = append(l.text, '"')
		}
		l.text = utf8.AppendRune(l.text, r)
	}
	l.text = append(l.text, '"')
}

func (l *line) integer(jsonPrefix string, value int64) {
	l.field(jsonPrefix, true)
	l.text = strconv.AppendInt(l.text, value, 10)
}

func (l *line) time(jsonPrefix string, value time.Time) {
	if l.field(jsonPrefix, !value.IsZero()) {
		l.text = value.UTC().AppendFormat(l.text, time.RFC3339Nano)
		l.closeQuote()
	}
}

func (l *line) flag(jsonPrefix string, present, value bool) {
	if l.field(jsonPrefix, present) {
		l.text = strconv.AppendBool(l.text, value)
	}
}

// azimuth never rounds up to 360.
func (l *line) azimuth(jsonPrefix string, present bool, valueDeg float64) {
	if valueDeg*perDegree+0.5 >= 360*perDegree {
		valueDeg = 0
	}
	l.number(jsonPrefix, present, valueDeg, perDegree)
}

// number writes fixed decimals without trailing zeros, at several times the speed of strconv.
func (l *line) number(jsonPrefix string, present bool, value float64, perUnit uint64) {
	if !l.field(jsonPrefix, present) {
		return
	}
	scaled := uint64(math.Abs(value)*float64(perUnit) + 0.5)
	var digits [24]byte
	start := len(digits)
	for unit := perUnit; unit > 1; unit, scaled = unit/10, scaled/10 {
		if digit := byte(scaled % 10); digit != 0 || start < len(digits) {
			start--
			digits[start] = '0' + digit
		}
	}
	if start < len(digits) {
		start--
		digits[start] = '.'
	}
	if value < 0 && (scaled > 0 || start < len(digits)) {
		l.text = append(l.text, '-')
	}
	l.text = append(strconv.AppendUint(l.text, scaled, 10), digits[start:]...)
}
