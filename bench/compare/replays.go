package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/ucad-dsp/ucad/bench/table"
	"github.com/ucad-dsp/ucad/internal/testrig"
)

// replayOn times the real command on a list of cores, start-up and JSON included, and checks the records of each run.
func (b *bench) replayOn(cores, binary, name, config, path string, check func([]testrig.Record) error) *contender {
	configPath, err := b.save(name+".toml", []byte(config), 1)
	if err != nil {
		return failing(name, err)
	}
	outputPath := filepath.Join(b.scratch, "records.jsonl")
	c := wallClock(fmt.Sprintf("%s, by %s on the cores %s", name, filepath.Base(binary), cores), outputPath,
		"taskset", "--cpu-list", cores, binary, "replay", "--config", configPath, path)
	timed := c.measure
	c.measure = func() (float64, error) {
		seconds, err := timed()
		if err != nil {
			return 0, err
		}
		records, err := readRecords(outputPath)
		if err != nil {
			return 0, err
		}
		return seconds, check(records)
	}
	return c
}

func readRecords(path string) (records []testrig.Record, err error) {
	text, err := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		var record testrig.Record
		if err := json.Unmarshal([]byte(line), &record); err != nil {
			return nil, err
		}
		records = append(records, record)
	}
	return records, err
}

func (b *bench) replay() error {
	const distinct, copies = 250, 50
	s := paperScene()
	// Each window is from another direction, so that nothing can be carried over from the last.
	azimuthDeg := func(window int) float64 { return math.Mod(137.5*float64(window%distinct), 360) }
	var period []byte
	for window := range distinct {
		s.AzimuthDeg, s.seed = azimuthDeg(window), uint64(window)
		period = append(period, s.samples(1)...)
	}
	long, longErr := b.save("band.raw", period, copies)
	short, err := b.save("window.raw", period[:s.windowBytes()], 1)
	if err := cmp.Or(longErr, err); err != nil {
		return err
	}
	config := fmt.Sprintf("[array]\nelements = %d\nradius_wavelengths = %g\n[source]\nformat = %q\ncenter_hz = 2.4e9\nsample_rate_hz = 1e6\n[estimator]\nsnapshots = %d\n",
		s.Elements, s.RadiusWavelengths, s.format, s.snapshots)
	replay := func(binary, path string, windows int) *contender {
		return b.replayOn("0,1", binary, "the whole band", config, path, func(records []testrig.Record) error {
			if len(records) != windows {
				return fmt.Errorf("%d records for %d windows", len(records), windows)
			}
			for window, record := range records {
				if record.Status != "ok" || !isRight(record.AzimuthDeg, azimuthDeg(window)) {
					return fmt.Errorf("wrong answer: %+v", record)
				}
			}
			return nil
		})
	}
	dd := wallClock("dd", os.DevNull, "dd", "bs=1M", "if="+long)
	release, ucad := replay(b.release, long, distinct*copies), replay(b.ucad(), long, distinct*copies)
	releaseStart, ucadStart := replay(b.release, short, 1), replay(b.ucad(), short, 1)
	if err := race(12, dd, release, ucad, releaseStart, ucadStart); err != nil {
		return err
	}
	gigabytes := float64(copies*len(period)) / 1e9
	row := func(name string, c *contender, target, oneWindow string) {
		table.Row(name, table.Figure(1e3*c.seconds), table.Figure(gigabytes/c.seconds), table.Figure(c.seconds/dd.seconds), target, oneWindow)
	}
	table.Header(fmt.Sprintf("%.1f GB in the page cache, two cores", gigabytes), "ms", "GB/s", "Times as long as `dd`", "Target", "ms for one window alone")
	row("`dd bs=1M`", dd, "", "")
	row("The release, to a file of JSON", release, "", table.Figure(1e3*releaseStart.seconds))
	row("ucad, to a file of JSON", ucad, table.AtMost(ucad.seconds/dd.seconds, 1.3), table.Figure(1e3*ucadStart.seconds))
	return nil
}
