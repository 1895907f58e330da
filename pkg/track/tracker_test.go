package track_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/track"
)

func TestFalseAlarmsNeverAddUp(t *testing.T) {
	s := newScene(100*time.Microsecond, track.Config{})
	s.play(heard(70, 1, strongDB))
	for range 500_000 {
		if s.rng.Float64() < 1e-3 {
			s.play(heard(360*s.rng.Float64(), 8, weakDB))
		} else {
			s.play(silence())
		}
	}
	activity := s.activity(0)
	if len(s.found) != 1 || len(s.lost) != 1 || activity.Channels[0].State != report.Absent || activity.Signals[0].Latest.Window > 20_000 {
		t.Errorf("%d signals found and %d lost, leaving %+v", len(s.found), len(s.lost), activity)
	}
}

func TestWeakPulsesAddUpOnlyIfTheyAgree(t *testing.T) {
	for stepDeg, want := range map[float64]int{0: 1, 55: 0} {
		s := newScene(80*time.Millisecond, track.Config{})
		for pulse := range 6 {
			s.play(heard(70+stepDeg*float64(pulse)+3*s.rng.NormFloat64(), 3, weakDB))
			s.repeat(11, silence())
		}
		if len(s.found) != want || len(s.lost) != 0 {
			t.Errorf("pulses %g° apart: %d found, %d lost", stepDeg, len(s.found), len(s.lost))
		}
	}
}

func TestThreeWeakWindowsInARowOrOneStrongAreASignal(t *testing.T) {
	for _, c := range []struct {
		windows, want int
		snrDB         float64
	}{{2, 0, weakDB}, {3, 1, weakDB}, {1, 1, -6}, {1, 0, -7}} {
		s := newScene(time.Millisecond, track.Config{})
		s.repeat(c.windows, heard(10, 5, c.snrDB))
		if len(s.found) != c.want {
			t.Errorf("%+v: %d found", c, len(s.found))
		}
	}
}

func TestTwoTimeSlotsAreTwoSignals(t *testing.T) {
	s := newScene(15*time.Millisecond, track.Config{})
	for range 50 {
		s.repeat(2, heard(40, 0.3, 10))
		s.repeat(2, heard(100, 0.3, 20))
	}
	signals := s.activity(0).Signals
	if len(s.found) != 2 || len(signals) != 2 || signals[0].ID != "band#2" || signals[1].ID != "band#1" ||
		math.Abs(signals[0].Pooled.AzimuthDeg-100) > 1e-6 || math.Abs(signals[1].Pooled.AzimuthDeg-40) > 1e-6 {
		t.Errorf("%+v", signals)
	}
}

func TestSpeakersKeepTheirIdentitiesOverLongPauses(t *testing.T) {
	s := newScene(time.Second, track.Config{})
	for range 3 {
		s.repeat(5, heard(40, 0.3, strongDB))
		s.repeat(100, silence())
		s.repeat(5, heard(70, 0.3, strongDB))
	}
	if signals := s.finish(); len(signals) != 2 || signals[0].Windows != 15 || len(s.found) != 6 {
		t.Errorf("%d signals, found %d times", len(signals), len(s.found))
	}
}

func TestOtherDirectionsAreSignalsButEchoesAreNot(t *testing.T) {
	s := newScene(time.Millisecond, track.Config{})
	r := heard(40, 0.3, 20)
	r.OtherCount = 2
	r.Others[0] = doa.Source{Direction: array.Direction{AzimuthDeg: 200}, AzimuthSigmaDeg: 0.5, SNRDB: 14, Echo: true}
	r.Others[1] = doa.Source{Direction: array.Direction{AzimuthDeg: 43}, AzimuthSigmaDeg: 0.5, SNRDB: 10}
	s.repeat(10, r)
	signals := s.finish()
	if len(signals) != 2 || signals[1].Latest.AzimuthDeg != 43 || math.Abs(signals[1].Pooled.SNRDB-10) > 1e-9 || signals[1].Windows != 10 {
		t.Errorf("%+v", signals)
	}
}

func TestRivalsThatChangePlacesAreOneAmbiguousSignal(t *testing.T) {
	s := newScene(time.Millisecond, track.Config{})
	for i := range 10 {
		r := heard(float64(i%2*180), 0.3, strongDB)
		r.Status, r.Rival.AzimuthDeg = doa.Ambiguous, 180-r.AzimuthDeg
		s.play(r)
	}
	if signals := s.finish(); len(signals) != 1 || signals[0].Pooled.Status != doa.Ambiguous || signals[0].Pooled.Rival.AzimuthDeg != 180 {
		t.Errorf("%+v", signals)
	}
}

func TestStatesAllowForLongWindowsAndPauses(t *testing.T) {
	for _, c := range []struct{ step, pause, hold time.Duration }{
		{time.Millisecond, 0, 2 * time.Second}, {time.Minute, 0, 3 * time.Minute}, {time.Millisecond, time.Minute, time.Minute},
	} {
		s := newScene(c.step, track.Config{Pause: c.pause})
		s.play(heard(0, 1, strongDB))
		before, after := s.activity(c.hold*9/10), s.activity(c.hold*11/10)
		if before.Channels[0].State != report.Present || after.Channels[0].State != report.Stale || after.Signals[0].State != report.Stale {
			t.Errorf("%+v: %s, then %s", c, before.Channels[0].State, after.Channels[0].State)
		}
		s.play(silence())
		if state := s.activity(2 * time.Second).Signals[0].State; c.hold > 2*time.Second && state != report.Absent {
			t.Errorf("%+v: %s after an empty window", c, state)
		}
	}
}

func TestUpdatesComeEachSecondAndAtTheEnd(t *testing.T) {
	s := newScene(100*time.Millisecond, track.Config{})
	s.repeat(25, heard(0, 1, strongDB))
	if s.Advance(s.now()+time.Second) != true || s.Advance(s.now()+3*time.Second) != false {
		t.Error("Advance does not say when the signal has gone")
	}
	var windows []int64
	for _, signal := range s.updated {
		windows = append(windows, signal.Windows)
	}
	if !slices.Equal(windows, []int64{1, 11, 21, 25}) || len(s.lost) != 1 {
		t.Errorf("updates after %v windows", windows)
	}
}

func TestTheLatestBearingShowsHoweverItJumps(t *testing.T) {
	s := newScene(time.Second/5, track.Config{Pause: time.Hour})
	for range 500 {
		azimuthDeg := 360 * s.rng.Float64()
		s.play(heard(azimuthDeg, 0.01, strongDB))
		if lead := report.Lead(s.activity(0).Signals); lead.Latest.AzimuthDeg != azimuthDeg {
			t.Fatalf("the lead is at %g°, and the record at %g°", lead.Latest.AzimuthDeg, azimuthDeg)
		}
	}
	if len(s.activity(0).Signals) > 16 {
		t.Errorf("%d signals on one channel", len(s.activity(0).Signals))
	}
}

func TestARetuneHidesWhatItLeavesBehind(t *testing.T) {
	near, far := report.Band{CenterHz: 433.92e6, WidthHz: 12.5e3}, report.Band{CenterHz: 435e6, WidthHz: 12.5e3}
	s := newScene(time.Millisecond, track.Config{Channels: []report.Band{near, far}})
	channels := s.Activity(0, report.Band{CenterHz: 433.8e6, WidthHz: 2.4e6}).Channels
	if channels[0].ID != "433.92M:12.5k" || channels[0].Resting || !channels[1].Resting {
		t.Errorf("%+v", channels)
	}

	s = newScene(time.Millisecond, track.Config{})
	r := heard(0, 1, strongDB)
	for _, r.FrequencyHz = range []float64{1e9, 2e9, 1e9} {
		s.play(r)
	}
	if signals := s.Activity(0, report.Band{CenterHz: 2e9, WidthHz: 1e6}).Signals; len(s.found) != 2 || len(signals) != 1 || signals[0].Windows != 1 {
		t.Errorf("%d found; listed are %+v", len(s.found), signals)
	}
}

func TestConfigureKeepsTheChannelsThatStay(t *testing.T) {
	kept := report.Band{CenterHz: 1e8, WidthHz: 1e4}
	s := newScene(time.Millisecond, track.Config{Channels: []report.Band{{CenterHz: 2e8, WidthHz: 1e4}, kept}})
	r := heard(0, 1, strongDB)
	r.Origin, r.BandwidthHz = report.Listed, 1e4
	for _, r.FrequencyHz = range []float64{2e8, 1e8} {
		s.play(r)
	}
	s.Configure(track.Config{Channels: []report.Band{kept}})
	if activity := s.activity(0); len(activity.Signals) != 1 || activity.Signals[0].ID != "100M:10k#1" || activity.Channels[0].Windows.OK != 1 {
		t.Errorf("%+v", activity)
	}
}

func TestTheLikelihoodTurnsWithTheBearing(t *testing.T) {
	s := newScene(time.Millisecond, track.Config{})
	first := heard(358, 10, strongDB)
	first.Likelihood = &report.Likelihood{358: 1, 100: 0.5}
	s.play(first)
	s.play(heard(3, 0.01, strongDB))
	signal := s.activity(0).Signals[0]
	if likelihood := signal.PooledLikelihood(); likelihood[3] != 1 || likelihood[105] != 0.5 || testrig.ApartDeg(signal.Pooled.AzimuthDeg, 3) > 0.1 {
		t.Errorf("the peak is at %d", slices.Index(likelihood[:], 1))
	}
}

func BenchmarkAdd(b *testing.B) {
	tracker, r := track.New(track.Config{}), heard(10, 0.1, strongDB)
	r.Duration = time.Millisecond
	b.ReportAllocs()
	for b.Loop() {
		r.Elapsed += r.Duration
		tracker.Add(&r)
	}
}
