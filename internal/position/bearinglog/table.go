package bearinglog

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

// maxTitleLines may stand above the header.
const maxTitleLines = 30

// column puts a cell that is not empty into an entry.
type column func(e *Entry, cell string) error

// table is a CSV file whose header has been found.
type table struct {
	headerLine int
	delimiter  rune
	names      []string
	// columns are nil where they are not used.
	columns []column
}

func findTable(head string) (*table, error) {
	needed := []string{"latitude_deg", "longitude_deg", "bearing_deg"}
	missing, closest, number := needed, "", 0
	for line := range strings.Lines(head) {
		number++
		if number > maxTitleLines || strings.HasPrefix(strings.TrimSpace(line), "{") {
			break
		}
		for _, delimiter := range ",;\t|" {
			t := table{headerLine: number, delimiter: delimiter}
			t.names, _ = t.reader(strings.NewReader(line)).Read() // What is no CSV is no header.
			for i, name := range t.names {
				t.names[i] = columnName(name)
			}
			lacks := slices.DeleteFunc(slices.Clone(needed), func(name string) bool { return slices.Contains(t.names, name) })
			if len(lacks) == 0 {
				return &t, t.chooseColumns()
			}
			if len(lacks) < len(missing) || closest == "" {
				missing, closest = lacks, strings.TrimSpace(line)
			}
		}
	}
	return nil, fmt.Errorf("this is neither JSON Lines nor a KrakenSDR log, and as CSV it has no column named %s; its header seems to be %.100q",
		strings.Join(missing, " or "), closest)
}

func (t *table) reader(text io.Reader) *csv.Reader {
	reader := csv.NewReader(text)
	reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord = t.delimiter, -1, true
	// Tabs count as space, and empty cells between them must stay.
	reader.LazyQuotes, reader.TrimLeadingSpace = true, t.delimiter != '\t'
	return reader
}

// columnName brings "Latitude (deg)" and its like to the name that a record has.
func columnName(header string) string {
	words := strings.FieldsFunc(strings.ToLower(header), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	name := strings.Join(words, "_")
	switch strings.TrimSuffix(strings.TrimSuffix(name, "_degrees"), "_deg") {
	case "lat", "latitude", "latitudedeg":
		return "latitude_deg"
	case "lon", "lng", "long", "longitude", "longitudedeg":
		return "longitude_deg"
	case "bearing", "bearingdeg":
		return "bearing_deg"
	case "frequencyhz", "freq_hz":
		return "frequency_hz"
	case "freq_mhz":
		return "frequency_mhz"
	case "freq":
		return "frequency"
	case "timestamp":
		return "time"
	}
	return name
}

func (t *table) chooseColumns() error {
	known := knownColumns()
	for i, name := range t.names {
		if known[name] != nil && slices.Index(t.names, name) < i {
			return fmt.Errorf("line %d names two columns %s; remove or rename one", t.headerLine, name)
		}
		t.columns = append(t.columns, known[name])
	}
	return nil
}

func knownColumns() map[string]column {
	return map[string]column{
		"station": func(e *Entry, cell string) error { e.Station = unguarded(cell); return nil },
		"status":  func(e *Entry, cell string) error { e.Status = strings.ToLower(cell); return nil },
		"time":    func(e *Entry, cell string) error { e.Time = parseTime(cell); return nil },

		"frequency_hz":  hertz(1, func(e *Entry) *float64 { return &e.FrequencyHz }),
		"frequency_khz": hertz(1e3, func(e *Entry) *float64 { return &e.FrequencyHz }),
		"frequency_mhz": hertz(1e6, func(e *Entry) *float64 { return &e.FrequencyHz }),
		"frequency":     hertz(0, func(e *Entry) *float64 { return &e.FrequencyHz }),
		"bandwidth_hz":  hertz(1, func(e *Entry) *float64 { return &e.BandwidthHz }),

		"latitude_deg":      degrees("NS", func(e *Entry, deg float64) { e.LatitudeDeg = &deg }),
		"longitude_deg":     degrees("EW", func(e *Entry, deg float64) { e.LongitudeDeg = &deg }),
		"bearing_deg":       degrees("", func(e *Entry, deg float64) { e.BearingDeg = &deg }),
		"rival_bearing_deg": degrees("", func(e *Entry, deg float64) { e.RivalBearingDeg = &deg }),
		"heading_deg":       degrees("", func(e *Entry, deg float64) { e.HeadingDeg = &deg }),
		"azimuth_sigma_deg": degrees("", func(e *Entry, deg float64) { e.AzimuthSigmaDeg = deg }),
		"bearing_sigma_deg": degrees("", func(e *Entry, deg float64) { e.BearingSigmaDeg = deg }),
		"heading_sigma_deg": degrees("", func(e *Entry, deg float64) { e.HeadingSigmaDeg = deg }),
		"position_stale":    flag(func(e *Entry) *bool { return &e.PositionStale }),
		"heading_unknown":   flag(func(e *Entry) *bool { return &e.HeadingUnknown }),

		"other_bearing_deg":       degrees("", func(e *Entry, deg float64) { e.other().BearingDeg = &deg }),
		"other_azimuth_sigma_deg": degrees("", func(e *Entry, deg float64) { e.other().AzimuthSigmaDeg = deg }),
		"other_echo":              flag(func(e *Entry) *bool { return &e.other().Echo }),
	}
}

// other is the one further direction that a row has room for.
func (e *Entry) other() *Direction {
	if len(e.Others) == 0 {
		e.Others = make([]Direction, 1)
	}
	return &e.Others[0]
}

func (t *table) read(text *bufio.Reader, visit Visitor) error {
	for range t.headerLine {
		_, _ = text.ReadSlice('\n') // These lines are in the buffer, or the file ends with them.
	}
	rows := t.reader(text)
	for {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if t.isDecoration(cells) {
			continue
		}
		line, _ := rows.FieldPos(0)
		entry, problem := t.parse(cells)
		if err := visit(t.headerLine+line, entry, problem); err != nil {
			return err
		}
	}
}

// isDecoration is true of an empty row, a comment, and the header again, as in files that were joined.
func (t *table) isDecoration(cells []string) bool {
	empty := !slices.ContainsFunc(cells, func(cell string) bool { return trim(cell) != "" })
	comment := len(cells) < 3 && strings.HasPrefix(cells[0], "#")
	bearing := slices.Index(t.names, "bearing_deg")
	header := bearing < len(cells) && strings.ContainsAny(cells[bearing], "bB") && columnName(cells[bearing]) == "bearing_deg"
	return empty || comment || header
}

func (t *table) parse(cells []string) (*Entry, error) {
	var e Entry
	for i, cell := range cells {
		cell = trim(cell)
		switch {
		case cell == "":
		case i >= len(t.columns):
			// The cells before it may have shifted, as with a decimal comma that is not quoted.
			return nil, fmt.Errorf("it has %d cells, and the header %d", len(cells), len(t.columns))
		case strings.Contains(cell, "\n") && strings.Count(cell, string(t.delimiter)) >= len(t.columns):
			return nil, errors.New("a quotation mark is not closed, and hides the rows after it")
		case t.columns[i] != nil && !isMissing(cell):
			if err := t.columns[i](&e, cell); err != nil {
				return nil, fmt.Errorf("%s: %w", t.names[i], err)
			}
		}
	}
	// A row that was cut short may have lost digits, or the marks that follow its position.
	if len(cells) < len(t.columns) && slices.Contains(t.names, "position_stale") {
		return nil, fmt.Errorf("it has %d cells, and the header %d", len(cells), len(t.columns))
	}
	return &e, nil
}
