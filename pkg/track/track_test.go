package track

import (
	"slices"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const weakDB, strongDB = -12, 10

// air plays windows to a tracker, on a clock of its own.
type air struct {
	*Tracker
	logs   *observer.ObservedLogs
	now    time.Time
	window int64
	// step is how long a window lasts.
	step time.Duration
}

func newAir(step time.Duration, change func(*config.Config)) *air {
	cfg := &config.Config{Estimator: config.Estimator{Snapshots: 200, FalseAlarm: 1e-3}, Log: config.Log{BearingIntervalS: 1}}
	if change != nil {
		change(cfg)
	}
	core, logs := observer.New(zap.InfoLevel)
	return &air{Tracker: New(cfg, zap.New(core)), logs: logs, now: time.Unix(1e9, 0), step: step}
}

// play passes one window's records.
func (a *air) play(records ...*report.Record) {
	a.now, a.window = a.now.Add(a.step), a.window+1
	for _, r := range records {
		r.Window, r.Timing.Received = a.window, a.now
	}
	a.Add(slices.Values(records))
	a.Review(a.now)
}

// band plays a window for each letter: s is strong, w is weak, and a dot is empty.
func (a *air) band(pattern string, repeats int) {
	for range repeats {
		for _, letter := range pattern {
			result := map[rune]doa.Result{'s': {Status: doa.OK, SNRDB: strongDB}, 'w': {Status: doa.OK, SNRDB: weakDB}, '.': {Status: doa.NoSignal}}[letter]
			a.play(&report.Record{Origin: report.WholeBand, BandwidthHz: 200 / a.step.Seconds(), Result: result})
		}
	}
}

func (a *air) logged(message string) int { return a.logs.FilterMessage(message).Len() }

func (a *air) signals(later time.Duration) []Signal {
	signals, _ := a.Signals(a.now.Add(later), iq.Stream{})
	return signals
}

func scanned(frequencyHz, snrDB float64) *report.Record {
	return &report.Record{Origin: report.Scanned, FrequencyHz: frequencyHz, BandwidthHz: 12.5e3, Result: doa.Result{Status: doa.OK, SNRDB: snrDB}}
}

func scanning(cfg *config.Config) { cfg.Scan = &config.Scan{BandwidthHz: 12.5e3} }

func TestWhatCountsAsASignal(t *testing.T) {
	for _, c := range []struct {
		name, pattern  string
		repeats, found int
	}{
		{"false alarms", "w....ww.....", 100, 0},
		{"a weak signal that flickers", "www......w..ww......", 100, 1},
		{"one strong burst", "s", 1, 1},
	} {
		a := newAir(10*time.Millisecond, nil)
		a.band(c.pattern, c.repeats)
		a.band(".", 300)
		if a.logged("signal found") != c.found || a.logged("signal lost") != c.found || a.logged("bearing") < c.found || a.signals(0)[0].State != Absent {
			t.Errorf("%s: %v", c.name, a.logs.All())
		}
	}
}

func TestAFalseAlarmLeavesTheOldBearing(t *testing.T) {
	a := newAir(10*time.Millisecond, nil)
	a.band("s.....w", 1)
	if bearing := a.signals(0)[0].Bearing; bearing.Window != 1 {
		t.Errorf("the bearing is of window %d", bearing.Window)
	}
}

func TestStalenessAllowsForLongWindows(t *testing.T) {
	for step, hold := range map[time.Duration]time.Duration{time.Millisecond: 2 * time.Second, time.Minute: 3 * time.Minute} {
		a := newAir(step, nil)
		a.band("s", 1)
		if before, after := a.signals(hold * 9 / 10)[0].State, a.signals(hold * 11 / 10)[0].State; before != Present || after != Stale {
			t.Errorf("windows of %v: %s, then %s", step, before, after)
		}
		if a.band(".", 1); step == time.Minute && a.signals(0)[0].State != Absent {
			t.Error("a long empty window does not end the signal")
		}
	}
}

func TestABusyBandTakesTurnsInTheLog(t *testing.T) {
	a := newAir(50*time.Millisecond, scanning)
	for window := range 200 {
		var records []*report.Record
		for n := range 20 {
			records = append(records, scanned(400e6+12.5e3*float64(n)+float64(window%3)*500, strongDB))
		}
		a.play(records...)
	}
	heard := map[int]bool{}
	for _, entry := range a.logs.FilterMessage("bearing").All() {
		heard[int(entry.ContextMap()["frequency_hz"].(float64)/12.5e3)] = true
	}
	if lines := a.logged("bearing"); len(a.signals(0)) != 20 || a.logged("signal found") != 20 || lines > 10*linesPerInterval || len(heard) != 20 {
		t.Errorf("%d signals, and %d lines in ten seconds about %d of them", len(a.signals(0)), lines, len(heard))
	}
}

func TestTheScanStaysBoundedAndRemembersTheLast(t *testing.T) {
	a := newAir(20*time.Millisecond, scanning)
	for n := range 2000 {
		a.play(scanned(400e6+25e3*float64(n), strongDB), scanned(100e6+25e3*float64(n), weakDB))
	}
	if count := len(a.signals(0)); count > maxScanned || a.logged("signal found") != 2000 {
		t.Errorf("%d signals listed, and %d found", count, a.logged("signal found"))
	}
	a.Review(a.now.Add(time.Hour))
	if left := a.signals(time.Hour); len(left) != 1 || left[0].FrequencyHz != 400e6+25e3*1999 || left[0].State != Absent {
		t.Errorf("an hour later: %+v", left)
	}
}

func TestARetuneRemovesWhatItLeavesBehind(t *testing.T) {
	a := newAir(time.Millisecond, func(cfg *config.Config) {
		cfg.Channels = []config.Channel{{FrequencyHz: 433.92e6, BandwidthHz: 12.5e3}, {FrequencyHz: 435e6, BandwidthHz: 12.5e3}}
	})
	if signals, _ := a.Signals(a.now, iq.Stream{CenterHz: 433.8e6, SampleRateHz: 2.4e6}); len(signals) != 1 || signals[0].ID != "433.92M:12.5k" {
		t.Errorf("%+v", signals)
	}

	a = newAir(time.Millisecond, nil)
	a.band("s", 1)
	a.play(&report.Record{Origin: report.WholeBand, FrequencyHz: 1e9, Result: doa.Result{Status: doa.NoSignal}})
	if band := a.signals(0)[0]; band.HasBearing() || band.Windows != (report.Counts{OK: 1, NoSignal: 1}) || a.logged("signal lost") != 1 {
		t.Errorf("%+v", band)
	}
}

func TestTheLikelihoodTurnsWithTheBearing(t *testing.T) {
	a := newAir(time.Millisecond, nil)
	first := &report.Record{Origin: report.WholeBand, Result: doa.Result{Status: doa.OK, SNRDB: strongDB}}
	second := *first
	first.AzimuthDeg, first.Likelihood, second.AzimuthDeg = 358, &report.Likelihood{358: 1}, 3
	a.play(first)
	a.play(&second)
	if peak := slices.Index(a.signals(0)[0].Likelihood()[:], 1); peak != 3 {
		t.Errorf("the peak is at %d", peak)
	}
}

func TestALaggingReaderSkipsAhead(t *testing.T) {
	a := newAir(time.Millisecond, nil)
	a.band(".", HistoryRecords+5)
	if records, missed := a.History.Read(make([]report.Record, 2), 1); missed != 4 || records[0].Window != 6 {
		t.Errorf("missed %d, and went on at window %d", missed, records[0].Window)
	}
}
