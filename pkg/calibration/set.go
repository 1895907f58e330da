package calibration

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/internal/format/units"
	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	// nearRatio of the frequency turns the phase of 1 m more cable by 8° at 433 MHz.
	nearRatio = 0.01
	// sameRatio of the frequency makes a new measurement replace an old one.
	sameRatio = 1e-3
	// shapeTolerance is how far an element may have moved, as a fraction of the array's radius.
	shapeTolerance = 0.02
)

// Set is an array's calibration at one frequency or several. It never changes
// once made, so goroutines can share it. A nil *Set is no calibration, and
// every method that only reads takes one.
type Set struct {
	version int
	// entries rise in frequency. There is at least one.
	entries []entry
}

// Measurement describes a calibration at one frequency.
type Measurement struct {
	// FrequencyHz is 0 when unknown.
	FrequencyHz float64
	// Coupling and Table say what it holds beside the channels' gains.
	Coupling, Table bool
	// Directions is how many it was fitted to: 0 for a common signal, or when unknown.
	Directions int
	// ResidualDeg is the RMS error of azimuth predicted for other directions; 0 when unknown.
	ResidualDeg float64
}

// Contents names the parts of the model, as in "gains and coupling".
func (m Measurement) Contents() string {
	switch {
	case m.Coupling && m.Table:
		return "gains, coupling and a table by direction"
	case m.Table:
		return "gains and a table by direction"
	case m.Coupling:
		return "gains and coupling"
	}
	return "gains"
}

// Measurements lists what the set holds, by rising frequency.
func (s *Set) Measurements() []Measurement {
	if s == nil {
		return nil
	}
	measurements := make([]Measurement, len(s.entries))
	for i, e := range s.entries {
		measurements[i] = Measurement{
			FrequencyHz: e.FrequencyHz, Coupling: e.hasCoupling(), Table: e.Table != nil,
			Directions: e.Directions, ResidualDeg: e.ResidualDeg,
		}
	}
	return measurements
}

// Version is that of the format from which the set was read: 1 or 2, and 0 for none.
func (s *Set) Version() int {
	if s == nil {
		return 0
	}
	return s.version
}

// Elements is the number of elements that were calibrated.
func (s *Set) Elements() int {
	if s == nil {
		return 0
	}
	return len(s.entries[0].GainDB)
}

// MeasuredAt is when the earliest recording behind the calibration at a
// frequency was captured. It is zero when unknown.
func (s *Set) MeasuredAt(frequencyHz float64) time.Time {
	if s == nil {
		return time.Time{}
	}
	below, above := s.neighbours(frequencyHz)
	for _, e := range []*entry{below, above} {
		if math.Abs(frequencyHz-e.FrequencyHz) <= sameRatio*e.FrequencyHz {
			return e.measuredAt()
		}
	}
	return slices.MinFunc([]time.Time{below.measuredAt(), above.measuredAt()}, time.Time.Compare)
}

// neighbours returns the entries on either side of a frequency, or the nearest one twice.
func (s *Set) neighbours(frequencyHz float64) (below, above *entry) {
	next, exact := slices.BinarySearchFunc(s.entries, frequencyHz, func(e entry, hz float64) int { return cmp.Compare(e.FrequencyHz, hz) })
	if exact {
		return &s.entries[next], &s.entries[next]
	}
	return &s.entries[max(next-1, 0)], &s.entries[min(next, len(s.entries)-1)]
}

// Warning says why the calibration may not hold at a frequency, or is empty.
func (s *Set) Warning(frequencyHz float64) string {
	if s == nil {
		return ""
	}
	first, last := s.entries[0].FrequencyHz, s.entries[len(s.entries)-1].FrequencyHz
	below, above := s.neighbours(frequencyHz)
	switch {
	case frequencyHz == 0 && len(s.entries) > 1:
		return fmt.Sprintf("the calibration holds several frequencies, and the source's is unknown, so that of %s is used; set source.center_hz", units.FormatHertz(first))
	case frequencyHz == 0 || first == 0 || below.isNear(frequencyHz) || above.isNear(frequencyHz):
		return ""
	case below != above:
		return gapWarning(below, above)
	}
	measured := "at " + units.FormatHertz(first)
	if len(s.entries) > 1 {
		measured = fmt.Sprintf("from %s to %s", units.FormatHertz(first), units.FormatHertz(last))
	}
	return fmt.Sprintf("the calibration was measured %s and is used at %s; cable phases and coupling change with frequency, so calibrate there too, with `ucad calibrate --add`",
		measured, units.FormatHertz(frequencyHz))
}

// CheckArray refuses an array other than the one that was calibrated. The
// function gives its elements' positions at a frequency, or nil if it cannot.
func (s *Set) CheckArray(elements int, positions func(frequencyHz float64) []array.Point) error {
	if s == nil {
		return nil
	}
	if s.Elements() != elements {
		return fmt.Errorf("the calibration has %d channels and the array %d elements", s.Elements(), elements)
	}
	for i := range s.entries {
		if err := s.entries[i].checkShape(positions(s.entries[i].FrequencyHz)); err != nil {
			return err
		}
	}
	return nil
}

func (e *entry) checkShape(actual []array.Point) error {
	calibrated := e.positions()
	if calibrated == nil || actual == nil {
		return nil
	}
	radius := array.Radius(calibrated)
	for n := range calibrated {
		moved := calibrated[n].Distance(actual[n])
		switch {
		case moved <= shapeTolerance*radius:
		case math.Abs(array.Radius(actual)-radius) > shapeTolerance*radius:
			return fmt.Errorf("the calibration is for an array with a radius of %s, and this one's is %s", e.length(radius), e.length(array.Radius(actual)))
		default:
			return fmt.Errorf("the calibration is for an array of another shape, whose element %d stands %s from where this one's does", n, e.length(moved))
		}
	}
	return nil
}

// length writes wavelengths in metres, where the frequency is known.
func (e *entry) length(wavelengths float64) string {
	if e.FrequencyHz == 0 {
		return fmt.Sprintf("%.3g wavelengths", wavelengths)
	}
	return fmt.Sprintf("%.3g m (%.3g wavelengths at %s)", wavelengths*array.SpeedOfLightMPerS/e.FrequencyHz, wavelengths, units.FormatHertz(e.FrequencyHz))
}

// Add returns a set with the frequencies of both. Where they are within 0.1%
// of each other, the newer measurement replaces the older.
func (s *Set) Add(newer *Set) (*Set, error) {
	if s == nil {
		return newer, nil
	}
	if s.Elements() != newer.Elements() {
		return nil, fmt.Errorf("the earlier calibration has %d channels, and the new one %d", s.Elements(), newer.Elements())
	}
	if s.entries[0].FrequencyHz == 0 || newer.entries[0].FrequencyHz == 0 {
		return nil, errors.New("a calibration whose frequency is unknown cannot share a file with another")
	}
	kept := slices.DeleteFunc(slices.Clone(s.entries), func(old entry) bool {
		return slices.ContainsFunc(newer.entries, func(e entry) bool { return math.Abs(e.FrequencyHz-old.FrequencyHz) <= sameRatio*e.FrequencyHz })
	})
	entries := slices.Concat(kept, newer.entries)
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.FrequencyHz, b.FrequencyHz) })
	return &Set{version: formatVersion, entries: entries}, nil
}
