package bearinglog

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/ucad-dsp/ucad/internal/format/units"
)

var (
	// grouped is a number with its thousands marked, as a spreadsheet shows it. A single mark of
	// either kind could be a decimal one, so it takes two, or one of each, or spaces or apostrophes.
	grouped = regexp.MustCompile(`^\d{1,3}(?:(?:,\d{3}){2,}|(?:\.\d{3}){2,}|(?:[ '’\x{a0}\x{202f}]\d{3})+(?:[.,]\d+)?|(?:,\d{3})+\.\d+|(?:\.\d{3})+,\d+)$`)
	// sexagesimal is degrees and minutes, and perhaps seconds.
	sexagesimal = regexp.MustCompile(`^(-?)(\d+)° ?([0-5]?\d(?:\.\d+)?)['′’] ?(?:([0-5]?\d(?:\.\d+)?)["″”])?$`)
)

func trim(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' || r == '\u200B' || r == 0x1A || r == 0 })
}

// isMissing knows what spreadsheets, R and pandas write for no value.
func isMissing(cell string) bool {
	if len(cell) > len("#N/A") {
		return false
	}
	switch strings.ToLower(cell) {
	case "na", "n/a", "#n/a", "nan", "null", "none", "-":
		return true
	}
	return false
}

// unguarded takes off the apostrophe that keeps a spreadsheet from running a name as a formula.
func unguarded(name string) string {
	if rest, found := strings.CutPrefix(name, "'"); found && strings.IndexAny(rest, "=+-@") == 0 {
		return rest
	}
	return name
}

// decimal takes a point or a comma before the fraction.
func decimal(text string) (value float64, valid bool) {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		value, err = strconv.ParseFloat(strings.Replace(strings.Replace(strings.TrimPrefix(text, "'"), "−", "-", 1), ",", ".", 1), 64)
	}
	return value, err == nil && !math.IsNaN(value) && !math.IsInf(value, 0)
}

// degrees takes a degree sign, minutes and seconds, and one of the two letters of a hemisphere.
func degrees(hemispheres string, set func(*Entry, float64)) column {
	return func(e *Entry, cell string) error {
		deg, valid := decimal(cell)
		if !valid {
			deg, valid = spelledDegrees(cell, hemispheres)
		}
		if !valid {
			return fmt.Errorf("%.40q is no number of degrees", cell)
		}
		set(e, deg)
		return nil
	}
}

func spelledDegrees(cell, hemispheres string) (deg float64, valid bool) {
	text := strings.TrimSpace(strings.Trim(cell, hemispheres))
	letters := strings.TrimSpace(strings.Replace(cell, text, "", 1))
	// A byte that is no UTF-8 is the degree sign of a legacy code page.
	text = strings.ReplaceAll(strings.ToValidUTF8(text, "°"), "º", "°")
	deg, valid = decimal(strings.TrimSpace(strings.TrimSuffix(text, "°")))
	if parts := sexagesimal.FindStringSubmatch(strings.ReplaceAll(text, ",", ".")); parts != nil {
		whole, _ := decimal(parts[2])
		minutes, _ := decimal(parts[3])
		seconds, _ := decimal(parts[4]) // They are 0 where they are left out.
		deg, valid = whole+minutes/60+seconds/3600, true
		if parts[1] == "-" {
			deg = -deg
		}
	}
	switch {
	case len(letters) > 1 || letters != "" && deg < 0:
		return 0, false
	case letters == "S" || letters == "W":
		deg = -deg
	}
	return deg, valid
}

// hertz reads a column in a unit, which is 0 if its name gives none. A cell may have its own.
func hertz(unitHz float64, field func(*Entry) *float64) column {
	// Below lowestHz, a bare number is more likely kHz or MHz.
	const lowestHz = 1e6
	return func(e *Entry, cell string) (err error) {
		value, bare := decimal(cell)
		if !bare && grouped.MatchString(cell) {
			value, bare = decimal(ungrouped(cell))
		}
		switch {
		case !bare:
			*field(e), err = units.Hertz(cell)
		case unitHz == 0 && value < lowestHz:
			return fmt.Errorf("%.40q has no unit; name the column frequency_hz or frequency_mhz", cell)
		default:
			*field(e) = math.Round(value*max(1, unitHz)*1e3) / 1e3
		}
		return err
	}
}

func ungrouped(text string) string {
	mark := []rune(strings.TrimLeft(text, "0123456789"))[0]
	return strings.ReplaceAll(text, string(mark), "")
}

func flag(field func(*Entry) *bool) column {
	return func(e *Entry, cell string) error {
		// Spreadsheets translate TRUE, so anything but a plain no is a yes. That errs towards leaving a bearing out.
		lower := strings.ToLower(cell)
		*field(e) = lower != "0" && lower != "no" && !strings.HasPrefix(lower, "f")
		return nil
	}
}
