// Package locate is `ucad locate`: fixes from logs of bearings, or live from stations and a broker.
package locate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/logging"
	"github.com/ucad-dsp/ucad/internal/output/fixfile"
	"github.com/ucad-dsp/ucad/internal/position/bearinglog"
	"github.com/ucad-dsp/ucad/internal/position/geodesy"
	"github.com/ucad-dsp/ucad/internal/position/live"
	"github.com/ucad-dsp/ucad/pkg/locate"
)

const (
	maxFileFrequencies = 16384
	maxFileStations    = 4096
	shownProblems      = 10
)

// logReader gathers the bearings of logs.
type logReader struct {
	settings config.Locate
	notes    io.Writer
	locator  *locate.Locator
	outcomes map[live.Outcome]int
	stations map[string]geodesy.Point
	latest   time.Time
}

// Files gives the fixes of logs; "-" is standard input. What was left out, and why, goes to notes.
func Files(ctx context.Context, paths []string, settings config.Locate, notes io.Writer) (*fixfile.Map, error) {
	locatorConfig := live.LocatorConfig(settings)
	locatorConfig.MaxFrequencies = maxFileFrequencies
	r := logReader{settings: settings, notes: notes, locator: locate.New(locatorConfig), outcomes: map[live.Outcome]int{}, stations: map[string]geodesy.Point{}}
	for _, path := range paths {
		if err := r.readFile(ctx, path); err != nil {
			return nil, err
		}
	}
	if r.outcomes[live.Used] == 0 {
		return nil, fmt.Errorf("no bearing to locate with%s", r.leftOut())
	}
	m := &fixfile.Map{Time: time.Now()}
	for fixes := range r.locator.ByFrequency(r.latest) {
		if ctx.Err() != nil {
			return nil, errors.New("interrupted")
		}
		m.Fixes = append(m.Fixes, fixfile.Describe(fixes)...)
	}
	for _, name := range slices.Sorted(maps.Keys(r.stations)) {
		m.Stations = append(m.Stations, fixfile.Station{Name: name, Point: r.stations[name]})
	}
	fmt.Fprintf(notes, "%s from %s%s\n", counted(len(m.Fixes), "fix", "fixes"), counted(r.outcomes[live.Used], "bearing", "bearings"), r.leftOut())
	if evicted := r.locator.Evicted(); evicted > 0 {
		fmt.Fprintf(notes, "warning: there are over %d frequencies, and %d were forgotten; take them in parts with --min-frequency-hz and --max-frequency-hz\n", maxFileFrequencies, evicted)
	}
	return m, nil
}

func (r *logReader) readFile(ctx context.Context, path string) error {
	file, name := os.Stdin, "standard input"
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return err
		}
		defer func() { _ = file.Close() }()
		name = path
	}
	err := bearinglog.Read(file, func(line int, entry *bearinglog.Entry, problem error) error {
		if problem == nil && r.settings.MaxAgeS > 0 && entry.Time.Unreadable != "" {
			return fmt.Errorf("line %d: the time %.40q has no single meaning, and bearings are to fade; write it as 2026-05-01 12:00:00", line, entry.Time.Unreadable)
		}
		outcome := live.Malformed
		if problem == nil {
			outcome, problem = r.add(entry)
		}
		r.outcomes[outcome]++
		if outcome == live.Malformed && r.outcomes[outcome] <= shownProblems {
			fmt.Fprintln(r.notes, logging.Printable(fmt.Sprintf("warning: %s, line %d is left out: %v", name, line, problem)))
		}
		return ctx.Err()
	})
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func (r *logReader) add(entry *bearinglog.Entry) (live.Outcome, error) {
	bearings, err := entry.Bearings()
	if err != nil {
		return live.OutcomeOf(err), err
	}
	if !r.settings.Covers(entry.FrequencyHz) {
		return live.OtherFrequency, nil
	}
	for _, b := range bearings {
		if err := r.locator.Add(b); err != nil {
			return live.Late, err
		}
	}
	if entry.Time.After(r.latest) {
		r.latest = entry.Time.Time
	}
	name := bearinglog.Name(entry.Station)
	if _, known := r.stations[name]; known || name != "" && len(r.stations) < maxFileStations {
		r.stations[name] = geodesy.Point{LatitudeDeg: *entry.LatitudeDeg, LongitudeDeg: geodesy.TurnDeg(0, *entry.LongitudeDeg)}
	}
	return live.Used, nil
}

// leftOut is empty, or begins with a semicolon.
func (r *logReader) leftOut() string {
	var parts []string
	for _, reason := range []struct {
		outcome live.Outcome
		text    string
	}{
		{live.Malformed, "that cannot be read"},
		{live.NoBearing, "without a bearing, or ambiguous without a rival"},
		{live.NoPosition, "without latitude_deg and longitude_deg (set station.gpsd, or the station's position)"},
		{live.Marked, "with a stale position or an unknown heading"},
		{live.OtherFrequency, "on other frequencies"},
		{live.Late, "too old"},
	} {
		if count := r.outcomes[reason.outcome]; count > 0 {
			parts = append(parts, counted(count, "line ", "lines ")+reason.text)
		}
	}
	if len(parts) == 0 {
		return ""
	}
	return "; left out: " + strings.Join(parts, "; ")
}

func counted(count int, one, many string) string {
	if count == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", count, many)
}
