package web

import (
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

func presentSignal(frequencyHz, bandwidthHz float64) *report.Signal {
	s := &report.Signal{Origin: report.Scanned, State: report.Present, FrequencyHz: frequencyHz, BandwidthHz: bandwidthHz}
	s.Pooled.Status, s.Pooled.AzimuthSigmaDeg = doa.OK, 1
	return s
}

func TestScanningStationsExportTheSameFrequency(t *testing.T) {
	for _, c := range []struct {
		heardHz, bandwidthHz, askedHz float64
		wantHz                        int64
	}{
		{433_624_100, 12_500, 0, 433_625_000}, {433_626_300, 14_000, 0, 433_625_000},
		{446_006_000, 12_500, 0, 446_006_250}, {97_304_000, 180_000, 0, 97_300_000},
		{433_921_000, 12_500, 433.92e6, 433_920_000},
	} {
		if got := newKrakenBearing(&report.Status{}, presentSignal(c.heardHz, c.bandwidthHz), c.askedHz).frequencyHz; got != c.wantHz {
			t.Errorf("%+v: %d", c, got)
		}
	}
}

func TestOnlyACurrentAndPlacedBearingHasConfidence(t *testing.T) {
	for name, spoil := range map[string]func(*report.Signal){
		"gone":             func(s *report.Signal) { s.State = report.Absent },
		"ambiguous":        func(s *report.Signal) { s.Pooled.Status = doa.Ambiguous },
		"stale position":   func(s *report.Signal) { s.Pooled.Position.Stale = true },
		"unknown heading":  func(s *report.Signal) { s.Pooled.Position.HeadingUnknown = true },
		"doubtful heading": func(s *report.Signal) { s.Pooled.Position.HeadingSigmaDeg = 40 },
	} {
		s := presentSignal(1e8, 1e4)
		before := newKrakenBearing(&report.Status{}, s, 0).confidenceDB
		spoil(s)
		if after := newKrakenBearing(&report.Status{}, s, 0).confidenceDB; before < 21.5 || before > 21.6 || after != 0 {
			t.Errorf("%s: %g dB, then %g", name, before, after)
		}
	}
}

func TestABearingIsExportedFromWhereItWasTakenAndDatedByItsEnd(t *testing.T) {
	now, s := &report.Status{}, presentSignal(1e8, 1e4)
	now.Station.Position = iq.Position{Known: true, LatitudeDeg: 51}
	s.Pooled.Position, s.Pooled.Mount.HeadingDeg = iq.Position{Known: true, LatitudeDeg: 50, SpeedMPerS: 12}, 30
	s.Pooled.Time, s.Pooled.Duration = time.UnixMilli(5000), 80*time.Millisecond
	if b := newKrakenBearing(now, s, 0); b.position != s.Pooled.Position || b.headingDeg != 30 || b.timeMs != 5080 {
		t.Errorf("%+v", b)
	}
}
