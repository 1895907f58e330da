package track_test

import (
	"math"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/track"
)

func newScan() *scene { return newScene(16*time.Millisecond, track.Config{Scan: true}) }

func TestNeighboursOnOneMastStayApart(t *testing.T) {
	for _, windows := range []int{1, 2, 100} {
		s := newScan()
		for window := range windows {
			jitterHz := float64(window%3) * 500
			s.play(scanned(400e6+jitterHz, 70, strongDB), scanned(400.0125e6-jitterHz, 70, strongDB), scanned(401e6, 70, strongDB))
		}
		if signals := s.finish(); len(signals) != 3 || signals[1].Windows != int64(windows) || signals[1].BandwidthHz > 13e3 {
			t.Errorf("after %d windows: %d signals", windows, len(signals))
		}
	}
}

func TestAChirpIsOneSignalOfItsFullWidth(t *testing.T) {
	s := newScan()
	for window := range 90 {
		slice := scanned(433.775e6+float64(window%5-2)*25e3, 70, strongDB)
		slice.BandwidthHz = 25e3
		s.play(slice)
	}
	signals := s.finish()
	if len(signals) != 1 || len(s.found) != 1 || math.Abs(signals[0].FrequencyHz-433.775e6) > 1e3 || math.Abs(signals[0].BandwidthHz-125e3) > 2e3 {
		t.Errorf("%d signals, found %d times, the first %+v", len(signals), len(s.found), signals[0])
	}
}

func TestHoppersAreGroupedByDirectionAndTiming(t *testing.T) {
	for _, dwellWindows := range []int{1, 3, 20} {
		s := newScan()
		for range 40 {
			firstHz, secondHz := 433e6+25e3*float64(s.rng.IntN(40)), 433e6+25e3*float64(s.rng.IntN(40))
			s.repeat(dwellWindows, scanned(firstHz, 70, strongDB), scanned(secondHz, 200, strongDB), scanned(436e6, 70, strongDB))
		}
		signals := s.finish()
		if len(signals) != 3 || len(s.found) != 3 {
			t.Errorf("dwells of %d windows: %d signals, found %d times", dwellWindows, len(signals), len(s.found))
		}
	}
}

func TestAnAnswerOnAnotherFrequencyIsNoHop(t *testing.T) {
	for _, c := range []struct{ talk, pause int }{{100, 0}, {5, 20}} {
		s := newScan()
		s.repeat(c.talk, scanned(400e6, 70, strongDB))
		s.repeat(c.pause)
		s.repeat(c.talk, scanned(401e6, 70, strongDB))
		if signals := s.finish(); len(signals) != 2 {
			t.Errorf("%+v: %d signals", c, len(signals))
		}
	}
}

func TestTheScanStaysBoundedAndRemembersTheLast(t *testing.T) {
	s := newScene(20*time.Millisecond, track.Config{Scan: true})
	for n := range 2000 {
		s.play(scanned(400e6+25e3*float64(n), 47*float64(n), strongDB), scanned(100e6+25e3*float64(n), 0, weakDB))
	}
	if listed := len(s.activity(0).Signals); listed > 256 || len(s.found) != 2000 || listed+len(s.forgotten) != 2000 {
		t.Errorf("%d signals listed, %d found and %d forgotten", listed, len(s.found), len(s.forgotten))
	}
	if left := s.activity(time.Hour).Signals; len(left) != 1 || left[0].FrequencyHz != 400e6+25e3*1999 || left[0].State != report.Absent {
		t.Errorf("an hour later: %+v", left)
	}
}

func TestOnlyAChannelInTheBandSpeaksForAScannedTransmitter(t *testing.T) {
	for centerHz, want := range map[float64]int{433.5e6: 0, 433e6: 1} {
		s := newScene(time.Millisecond, track.Config{Scan: true, Channels: []report.Band{{CenterHz: 433.995e6, WidthHz: 25e3}}})
		r := scanned(433.99e6, 70, strongDB)
		r.Tuned = report.Band{CenterHz: centerHz, WidthHz: 2e6}
		s.play(r)
		if signals := s.Activity(0, r.Tuned).Signals; len(signals) != want {
			t.Errorf("tuned to %g Hz: %d signals", centerHz, len(signals))
		}
	}
}

func wide(frequencyHz, bandwidthHz float64) report.Record {
	r := scanned(frequencyHz, 70, strongDB)
	r.BandwidthHz = bandwidthHz
	return r
}

func TestASweepTakesThePieceBesideItWhenItWraps(t *testing.T) {
	s := newScan()
	for range 20 {
		s.play(wide(400.010e6, 20e3))
		s.play(wide(400.025e6, 20e3))
		s.play(wide(400.040e6, 20e3))
		s.play(wide(400.005e6, 12.5e3), wide(400.057e6, 12.5e3))
	}
	if signals := s.finish(); len(signals) != 1 || len(s.found) != 1 {
		t.Errorf("%d signals, found %d times", len(signals), len(s.found))
	}
}

func TestPiecesThatGrowTogetherKeepTheFirstIdentity(t *testing.T) {
	s := newScan()
	s.repeat(5, wide(400e6, 100e3), wide(400.2e6, 100e3))
	s.repeat(50, wide(400.1e6, 400e3))
	if signals := s.finish(); len(signals) != 1 || signals[0].ID != "scan-1" || len(s.lost) != 1 || s.lost[0].ID != "scan-2" {
		t.Errorf("%d signals, and %d lost", len(signals), len(s.lost))
	}
}

func TestAMovingSourceKeepsItsIdentityOverTheVisitsOfASweep(t *testing.T) {
	for _, visitWindows := range []int{1, 5, 30} {
		s := newScene(16*time.Millisecond, track.Config{Scan: true, Pause: 3 * time.Second})
		for range 20 {
			for range visitWindows {
				azimuthDeg := 8*s.now().Seconds() + 0.5*s.rng.NormFloat64()
				s.play(scanned(400e6, azimuthDeg, strongDB))
			}
			s.repeat(160)
		}
		if signals := s.finish(); len(signals) != 1 || len(s.found) != 1 {
			t.Errorf("visits of %d windows: %d signals, found %d times", visitWindows, len(signals), len(s.found))
		}
	}
}
