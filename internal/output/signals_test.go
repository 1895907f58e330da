package output

import (
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/track"
)

func TestABusyBandTakesTurnsInTheLogAndIsLostOnTheWallClock(t *testing.T) {
	const transmitters, windows, step = 20, 200, 50 * time.Millisecond
	core, logs := observer.New(zap.InfoLevel)
	signals := newLiveSignals(Settings{Tracking: track.Config{Scan: true}, BearingInterval: time.Second}, zap.New(core))
	updates := 0
	signals.follow(func(report.Signal) { updates++ })
	now := time.Unix(1e9, 0)
	for window := range int64(windows) {
		now = now.Add(step)
		entries := make([]entry, transmitters)
		for n := range entries {
			r := &entries[n].Record
			r.Origin, r.FrequencyHz, r.BandwidthHz = report.Scanned, 400e6+25e3*float64(n), 12.5e3
			r.Window, r.Elapsed, r.Duration, r.Timing.Received = window, time.Duration(window)*step, step, now
			r.Status, r.AzimuthDeg, r.SNRDB = doa.OK, 18*float64(n), 10
		}
		signals.add(entries)
		signals.review(now)
	}
	lines, named := logs.FilterMessage("bearing").All(), map[any]bool{}
	for _, line := range lines {
		named[line.ContextMap()["signal"]] = true
	}
	if len(lines) > 10*linesPerInterval || len(named) != transmitters || updates != 10*transmitters {
		t.Errorf("%d lines in ten seconds about %d signals, and %d updates", len(lines), len(named), updates)
	}
	if !signals.review(now.Add(1900*time.Millisecond)) || signals.review(now.Add(2100*time.Millisecond)) {
		t.Error("the signals do not go after two seconds")
	}
	lost := logs.FilterMessage("signal lost").All()
	if logs.FilterMessage("signal found").Len() != transmitters || len(lost) != transmitters || lost[0].ContextMap()["lasted"] != windows*step {
		t.Errorf("%v", lost)
	}
}

func TestALaggingReaderSkipsAhead(t *testing.T) {
	history, entries := newHistory(), make([]entry, historyRecords+5)
	for i := range entries {
		entries[i].Window = int64(i)
	}
	history.add(entries)
	if records, missed := history.Read(make([]report.Record, 2), 1); missed != 4 || records[0].Window != 5 {
		t.Errorf("missed %d, and went on at window %d", missed, records[0].Window)
	}
}
