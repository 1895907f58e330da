package live

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/position/bearinglog"
	"github.com/ucad-dsp/ucad/internal/position/geodesy"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

func fox() geodesy.Point { return geodesy.Point{LatitudeDeg: 47.38, LongitudeDeg: 8.54} }

func newService(t testing.TB, settings config.Locate) *Service {
	t.Helper()
	s, err := New(Settings{Locate: settings}, Options{Log: zap.NewNop()})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func signalOf(name string, from, target geodesy.Point, frequencyHz, errorDeg float64) *report.Signal {
	s := &report.Signal{ID: "scan-1", Origin: report.Scanned, FrequencyHz: frequencyHz, BandwidthHz: 12500}
	bearingDeg, _ := from.To(target)
	s.Pooled.Station, s.Pooled.Position = name, iq.Position{Known: true, LatitudeDeg: from.LatitudeDeg, LongitudeDeg: from.LongitudeDeg}
	s.Pooled.Status, s.Pooled.Mount.Clockwise, s.Pooled.AzimuthDeg = doa.OK, true, geodesy.WrapDeg(bearingDeg+errorDeg)
	return s
}

func TestNumbersShowRepeatsAndLosses(t *testing.T) {
	var s sequences
	now := time.Now()
	admit := func(numbers ...uint64) (admitted []uint64) {
		for _, number := range numbers {
			if s.admit(&bearinglog.Entry{Session: "a", Sequence: number}, now) {
				admitted = append(admitted, number)
			}
		}
		return admitted
	}
	if got := fmt.Sprint(admit(5, 5, 6, 10, 8, 8, 6, 4, 4)); got != "[5 6 10 8 4]" {
		t.Errorf("admitted %s", got)
	}
	if s.settle(now.Add(time.Second)); s.lost != 0 {
		t.Errorf("%d lost while they may yet come", s.lost)
	}
	s.settle(now.Add(time.Minute))
	s.settle(now.Add(time.Hour))
	if got := fmt.Sprint(admit(9, 9)); s.lost != 2 || got != "[9]" {
		t.Errorf("%d lost, and then admitted %s", s.lost, got)
	}
	for i := range uint64(1000) {
		admit(12 + 2*i)
	}
	if gaps := len(s.Streams[streamKey{Session: "a"}].Gaps); gaps > maxGaps {
		t.Errorf("%d gaps are kept", gaps)
	}
	if s.settle(now.Add(48 * time.Hour)); s.lost != 1002 || len(s.Streams) != 0 {
		t.Errorf("%d lost, and %d streams kept", s.lost, len(s.Streams))
	}
}

func TestALateMessageDoesNotMoveAStationBack(t *testing.T) {
	s, feed := newService(t, config.Locate{MaxAgeS: 3600}), NewFeed()
	earlier := feed.Add(signalOf("car", fox().At(0, 1000), fox(), 145e6, 0), time.Now().Add(-time.Minute))
	s.Receive(feed.Add(signalOf("car", fox().At(90, 1000), fox(), 145e6, 0), time.Now().Add(24*time.Hour)), 0)
	s.Receive(earlier, 0)
	s.round(time.Now())
	m := s.Map()
	bearingDeg, _ := fox().To(m.Stations[0].Point)
	if _, missM := fox().To(m.Fixes[0].Centre()); missM > 1 || bearingDeg < 89 || m.Fixes[0].Time.After(time.Now()) {
		t.Errorf("the car is at %.0f°, and the fix %.1f m off, as of %v", bearingDeg, missM, m.Fixes[0].Time)
	}
	if s.round(time.Now().Add(2 * time.Hour)); len(s.Map().Fixes)+len(s.Map().Stations) > 0 {
		t.Errorf("two hours later: %+v", s.Map())
	}
}

func TestATrackIsBoundedAndKeepsItsEnds(t *testing.T) {
	all := stations{}
	for second := range 86400 {
		at := fox().At(float64(second), 1000)
		all.see(&bearinglog.Entry{LatitudeDeg: &at.LatitudeDeg, LongitudeDeg: &at.LongitudeDeg}, time.Unix(int64(second), 0))
	}
	s := all.list()[0]
	if len(s.Track) > maxTrackPoints || s.Track[0][1] != 8.54 || s.Track[len(s.Track)-1][0]-s.LatitudeDeg > 1e-6 {
		t.Errorf("%d points, from %v", len(s.Track), s.Track[0])
	}
}

func TestTheFeedGivesWhatIsNew(t *testing.T) {
	feed := NewFeed()
	for range feedLength + 10 {
		feed.Add(signalOf("a", fox(), fox(), 145e6, 0), time.Now())
	}
	for query, want := range map[string]int{
		"": feedLength, "session=old&after=4100": feedLength, "session=" + feed.session + "&after=4100": 6, "session=" + feed.session + "&after=9999": 0,
	} {
		answer := httptest.NewRecorder()
		feed.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/?"+query, nil))
		var page FeedPage
		if err := json.Unmarshal(answer.Body.Bytes(), &page); err != nil || len(page.Signals) != want || page.Next != feedLength+10 {
			t.Errorf("%q: %d signals, next %d, %v", query, len(page.Signals), page.Next, err)
		}
	}
}

func TestAStateFileIsNeverLost(t *testing.T) {
	path := filepath.Join(t.TempDir(), "evidence")
	settings := config.Locate{StatePath: path}
	first := newService(t, settings)
	if again := newService(t, settings); again.ID() != first.ID() {
		t.Errorf("%s became %s", first.ID(), again.ID())
	}
	const damaged = stateMagic + "\x03abc"
	_ = os.WriteFile(path, []byte(damaged), 0o600)
	newService(t, settings)
	if kept, _ := os.ReadFile(path + ".damaged"); string(kept) != damaged {
		t.Errorf("set aside: %q", kept)
	}
	_ = os.WriteFile(path, []byte("my notes"), 0o600)
	_, err := New(Settings{Locate: settings}, Options{})
	if kept, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), "name another file") || string(kept) != "my notes" {
		t.Errorf("%v, and the file holds %q", err, kept)
	}
}

// BenchmarkFleetSecond is one second's work for 100 stations that each hear 100 signals: 10,000 messages
// and 100 fixes. A fifth of the bearings are reflections. One core keeps up while it takes under a second.
func BenchmarkFleetSecond(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	somewhere := func() geodesy.Point { return fox().At(360*random.Float64(), 30e3*random.Float64()) }
	var targets []geodesy.Point
	for range 100 {
		targets = append(targets, somewhere())
	}
	signals := map[*Feed][]*report.Signal{}
	for station := range 100 {
		feed, at := NewFeed(), somewhere()
		feed.messages = feed.messages[:1] // What the stations keep is not the locator's memory.
		for i, target := range targets {
			errorDeg := 5 * random.NormFloat64()
			if random.IntN(5) == 0 {
				errorDeg = 360 * random.Float64()
			}
			signals[feed] = append(signals[feed], signalOf(fmt.Sprint(station), at, target, 400e6+1e6*float64(i), errorDeg))
		}
	}
	s := newService(b, config.Locate{MaxAgeS: 3600})
	for b.Loop() {
		for feed, heard := range signals {
			for _, signal := range heard {
				s.Receive(feed.Add(signal, time.Now()), 0)
			}
		}
		s.round(time.Now())
	}
	if fixes := s.Map().Fixes; len(fixes) != 100 || s.outcomes[Used] != uint64(b.N)*10000 {
		b.Errorf("%d fixes from %v", len(fixes), s.outcomes)
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.Sys)/1e6, "MB")
}
