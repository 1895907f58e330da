package report

import (
	"encoding/binary"
	"math"
	"math/bits"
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
func (l *line) number(jsonPrefix string, present bool, value float64, perUnit float64) {
	if !l.field(jsonPrefix, present) {
		return
	}
	// Floats round and split the number sooner than integer divisions would.
	size := math.Abs(value)
	units := math.Floor(size)
	rest := math.Floor((size-units)*perUnit + 0.5)
	if rest == perUnit {
		units, rest = units+1, 0
	}
	whole, fraction := uint64(int64(units)), uint64(int64(rest*(1e8/perUnit)))
	text := l.text
	if value < 0 && whole+fraction > 0 {
		text = append(text, '-')
	}
	if whole < 1e8 {
		digits := eightDigits(whole)
		leadingZeros := min(7, bits.TrailingZeros64(digits)/8)
		text = appendDigits(text, digits>>(8*leadingZeros), 8-leadingZeros)
	} else {
		text = strconv.AppendUint(text, whole, 10)
	}
	if fraction != 0 {
		digits := eightDigits(fraction)
		text = appendDigits(append(text, '.'), digits, 8-bits.LeadingZeros64(digits)/8)
	}
	l.text = text
}

// eightDigits gives the decimal digits of a number below 1e8, one in each byte, the first lowest.
// It halves all groups of digits at once, dividing by 100 and by 10 through multiplication.
func eightDigits(number uint64) uint64 {
	fours := number/1e4 | number%1e4<<32
	upper := fours * 10486 >> 20 & 0x7f_0000_007f
	twos := upper | (fours-100*upper)<<16
	upper = twos * 103 >> 10 & 0x000f_000f_000f_000f
	return upper | (twos-10*upper)<<8
}

func appendDigits(text []byte, digits uint64, count int) []byte {
	const zeros = 0x3030_3030_3030_3030
	return binary.LittleEndian.AppendUint64(text, digits|zeros)[:len(text)+count]
}
