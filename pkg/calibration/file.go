package calibration

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ucad-dsp/ucad/internal/format/textfile"
	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
)

const (
	formatVersion = 2
	maxFileBytes  = 16 << 20
	// numbersPerLine keeps the pairs of a complex number together.
	numbersPerLine = 8
)

// fileV1 is the first format: gains at one frequency.
type fileV1 struct {
	FormatVersion int       `toml:"format_version" json:"format_version"`
	FrequencyHz   float64   `toml:"frequency_hz" json:"frequency_hz"`
	GainDB        []float64 `toml:"gain_db" json:"gain_db"`
	PhaseDeg      []float64 `toml:"phase_deg" json:"phase_deg"`
}

// fileV2 counts its entries, and ends each with residual_deg, so that a file cut short is known as such.
type fileV2 struct {
	FormatVersion int     `toml:"format_version" json:"format_version"`
	Frequencies   int     `toml:"frequencies" json:"frequencies"`
	Entries       []entry `toml:"frequency" json:"frequency"`
}

// ReadFile reads and validates a calibration of any version.
func ReadFile(path string) (*Set, error) {
	text, err := textfile.ReadFile(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	set, err := Parse(string(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return set, nil
}

// Parse validates the text of a calibration file of any version.
func Parse(text string) (*Set, error) {
	tree, err := tomlkeys.Parse(text)
	if err != nil {
		// The parser's advice is for files that people write.
		cause, _, _ := strings.Cut(err.Error(), "; write key")
		return nil, damaged(errors.New(cause))
	}
	return fromTree(tree)
}

func damaged(cause error) error {
	return fmt.Errorf("the calibration is damaged: %w; restore it from a copy, or calibrate again", cause)
}

func fromTree(tree tomlkeys.Tree) (*Set, error) {
	// A later format may have keys that we lack; its version is the better message.
	var header fileV1
	err := tomlkeys.Decode(tomlkeys.Tree{"format_version": tree["format_version"]}, &header)
	if err != nil || header.FormatVersion < 1 {
		return nil, errors.New("it has no format_version, so it is no calibration; make one with `ucad calibrate`")
	}
	set := &Set{version: header.FormatVersion}
	switch set.version {
	case 1:
		set.entries, err = decodeV1(tree)
	case formatVersion:
		set.entries, err = decodeV2(tree)
	default:
		return nil, fmt.Errorf("format_version is %d, and this ucad reads up to %d; upgrade ucad", set.version, formatVersion)
	}
	if err != nil {
		return nil, damaged(err)
	}
	return set, nil
}

func decodeV1(tree tomlkeys.Tree) ([]entry, error) {
	var file fileV1
	if err := tomlkeys.Decode(tree, &file); err != nil {
		return nil, err
	}
	only := entry{FrequencyHz: max(0, file.FrequencyHz), GainDB: file.GainDB, PhaseDeg: file.PhaseDeg}
	return []entry{only}, only.validateGains()
}

func decodeV2(tree tomlkeys.Tree) ([]entry, error) {
	var file fileV2
	if err := tomlkeys.Decode(tree, &file); err != nil {
		return nil, err
	}
	if len(file.Entries) == 0 || len(file.Entries) != file.Frequencies {
		return nil, fmt.Errorf("it holds %d [[frequency]] tables where frequencies = %d, so it may have been cut short", len(file.Entries), file.Frequencies)
	}
	var ends struct {
		Entries []any `toml:"frequency"`
	}
	if err := tomlkeys.Decode(tomlkeys.Tree{"frequency": tree["frequency"]}, &ends); err != nil {
		return nil, err
	}
	for i := range file.Entries {
		table, _ := ends.Entries[i].(tomlkeys.Tree)
		err := file.Entries[i].validate()
		switch {
		case !tomlkeys.Has(table, "residual_deg"):
			err = errors.New("residual_deg is missing, so the file may have been cut short")
		case err != nil || i == 0:
		case len(file.Entries[i].GainDB) != len(file.Entries[0].GainDB):
			err = fmt.Errorf("it has %d channels, and the first has %d", len(file.Entries[i].GainDB), len(file.Entries[0].GainDB))
		case file.Entries[i].FrequencyHz <= file.Entries[i-1].FrequencyHz || file.Entries[0].FrequencyHz == 0:
			err = errors.New("the frequencies must be above 0, and rise from one table to the next")
		}
		if err != nil {
			return nil, fmt.Errorf("[[frequency]] %d: %w", i+1, err)
		}
	}
	return file.Entries, nil
}

// MarshalJSON gives the file's keys and values as JSON, which is how a recording carries them.
func (s *Set) MarshalJSON() ([]byte, error) {
	if s.version == 1 {
		only := &s.entries[0]
		return json.Marshal(fileV1{FormatVersion: 1, FrequencyHz: only.FrequencyHz, GainDB: only.GainDB, PhaseDeg: only.PhaseDeg})
	}
	return json.Marshal(fileV2{FormatVersion: formatVersion, Frequencies: len(s.entries), Entries: s.entries})
}

// UnmarshalJSON is the inverse of MarshalJSON, and validates as Parse does.
func (s *Set) UnmarshalJSON(data []byte) error {
	var tree tomlkeys.Tree
	if err := json.Unmarshal(data, &tree); err != nil {
		return damaged(err)
	}
	set, err := fromTree(tree)
	if err != nil {
		return err
	}
	*s = *set
	return nil
}

// TOML is the file's text, in the latest format.
func (s *Set) TOML() string {
	var text strings.Builder
	text.WriteString("# An array's response, written by `ucad calibrate`. Name this file in [array] calibration.\n")
	fmt.Fprintf(&text, "format_version = %d\nfrequencies = %d\n", formatVersion, len(s.entries))
	for i := range s.entries {
		s.entries[i].write(&text)
	}
	return text.String()
}

func (e *entry) write(text *strings.Builder) {
	fmt.Fprintf(text, "\n[[frequency]]\nfrequency_hz = %s\n", formatNumber(e.FrequencyHz))
	if e.Measured != "" {
		fmt.Fprintf(text, "measured = %q\n", e.Measured)
	}
	fmt.Fprintf(text, "directions = %d\n", e.Directions)
	if e.RadiusWavelengths > 0 {
		fmt.Fprintf(text, "radius_wavelengths = %s\n", formatNumber(e.RadiusWavelengths))
	}
	writeRows(text, "positions_wavelengths", e.PositionsWavelengths)
	fmt.Fprintf(text, "gain_db = %s\nphase_deg = %s\n", formatList(e.GainDB), formatList(e.PhaseDeg))
	if e.RingCoupling != nil {
		fmt.Fprintf(text, "ring_coupling = %s\n", formatList(e.RingCoupling))
	}
	writeRows(text, "coupling", e.Coupling)
	writeRows(text, "table", e.Table)
	fmt.Fprintf(text, "residual = %s\nresidual_deg = %s\n", formatNumber(e.Residual), formatNumber(e.ResidualDeg))
}

func writeRows(text *strings.Builder, key string, rows [][]float64) {
	if rows == nil {
		return
	}
	fmt.Fprintf(text, "%s = [\n", key)
	for _, row := range rows {
		fmt.Fprintf(text, "  %s,\n", formatList(row))
	}
	text.WriteString("]\n")
}

func formatList(values []float64) string {
	var lines []string
	for line := range slices.Chunk(values, numbersPerLine) {
		numbers := make([]string, len(line))
		for i, value := range line {
			numbers[i] = formatNumber(value)
		}
		lines = append(lines, strings.Join(numbers, ", "))
	}
	return "[" + strings.Join(lines, ",\n   ") + "]"
}

// formatNumber writes a TOML float that reads back exactly.
func formatNumber(value float64) string {
	text := strconv.FormatFloat(value, 'f', -1, 64)
	if !strings.Contains(text, ".") {
		text += ".0"
	}
	return text
}
