package web

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

func heardAt(id string, at time.Time) report.Signal {
	signal := report.Signal{ID: id, FrequencyHz: 433.92e6, BandwidthHz: 12500}
	signal.Pooled.Status, signal.Pooled.AzimuthDeg, signal.Pooled.AzimuthSigmaDeg = doa.OK, 70, 3
	signal.Pooled.Mount, signal.Pooled.Timing.Received = array.Mount{HeadingDeg: 100}, at
	return signal
}

// hours fills a history with that many signals a second, up to now.
func hours(count, signals int, id func(second, signal int) string) (*BearingHistory, time.Time) {
	history, now := &BearingHistory{}, time.Now()
	for second := -3600 * count; second <= 0; second++ {
		for signal := range signals {
			history.Add(heardAt(id(second, signal), now.Add(time.Duration(second)*time.Second)))
		}
	}
	return history, now
}

func steady(_, signal int) string { return fmt.Sprint("scan-", signal) }

func TestHistoryCoversTheHourInBoundedMemory(t *testing.T) {
	for signals, longestGap := range map[int]time.Duration{12: time.Second, 100: 32 * time.Second} {
		history, now := hours(2, signals, steady)
		lastMs := now.Add(-time.Hour).UnixMilli()
		for _, p := range append(history.since(now.Add(-time.Hour)), point{id: "scan-7", heardMs: now.UnixMilli()}) {
			if p.id != "scan-7" {
				continue
			}
			if p.heardMs-lastMs > longestGap.Milliseconds() {
				t.Fatalf("%d signals: a gap of %d ms", signals, p.heardMs-lastMs)
			}
			lastMs = p.heardMs
		}
		if cap(history.points) > maxPoints {
			t.Errorf("%d signals take room for %d points", signals, cap(history.points))
		}
	}
}

func TestSignalsThatNeverReturnStayBoundedToo(t *testing.T) {
	history, now := hours(1, 30, func(second, signal int) string { return fmt.Sprint(second, signal) })
	if latest := history.since(now); cap(history.points) > maxPoints || len(latest) != 30 {
		t.Errorf("room for %d points, and %d of the last second", cap(history.points), len(latest))
	}
}

func serveHistory(history *BearingHistory, query string, write func(http.ResponseWriter, []point, time.Time, time.Duration)) *httptest.ResponseRecorder {
	answer := httptest.NewRecorder()
	historyRoutes{history, make(chan struct{}, 1)}.serve(write)(answer, httptest.NewRequest(http.MethodGet, "/"+query, nil))
	return answer
}

func TestAChartGetsItsSpanThinned(t *testing.T) {
	history, _ := hours(1, 2, steady)
	for query, want := range map[string][2]int{"": {800, chartPoints + 1}, "?span_s=600": {500, 601}} {
		var got historyJSON
		if err := json.NewDecoder(serveHistory(history, query, writeTrails).Body).Decode(&got); err != nil {
			t.Fatal(err)
		}
		if trail := got.Signals[1]; len(trail.AgeS) < want[0] || len(trail.AgeS) > want[1] || trail.BearingDeg[0] != 30 || trail.AgeS[0] <= trail.AgeS[1] {
			t.Errorf("%q: %d points, from %v°", query, len(trail.AgeS), trail.BearingDeg[0])
		}
	}
	if code := serveHistory(history, "?span_s=3601", writeTrails).Code; code != http.StatusBadRequest {
		t.Errorf("more than an hour: %d", code)
	}
}

func TestCSVKeepsANameAsTextAndADoubtfulPlaceOut(t *testing.T) {
	sure := heardAt("scan-1", time.Now())
	sure.Pooled.Time, sure.Pooled.Station = time.Date(2025, 3, 4, 5, 6, 7, 0, time.UTC), `=1,"x"`
	sure.Pooled.Position = iq.Position{Known: true, LatitudeDeg: 51.5, LongitudeDeg: -0.25, HeadingSigmaDeg: 4}
	doubtful := sure
	doubtful.Pooled.Status, doubtful.Pooled.Rival.AzimuthDeg, doubtful.Pooled.Position.Stale = doa.Ambiguous, 250, true
	var history BearingHistory
	history.Add(sure)
	history.Add(doubtful)
	rows, err := csv.NewReader(serveHistory(&history, "", writeCSV).Body).ReadAll()
	want := [][]string{
		{"2025-03-04T05:06:07.000Z", "scan-1", "433920000", "12500", "ok", "30", "5", "", "0", "0", `'=1,"x"`, "51.5", "-0.25"},
		{"2025-03-04T05:06:07.000Z", "scan-1", "433920000", "12500", "ambiguous", "30", "5", "210", "0", "0", `'=1,"x"`, "", ""},
	}
	if err != nil || !slices.EqualFunc(rows[1:], want, slices.Equal) {
		t.Errorf("%v: %q", err, rows)
	}
}

func TestALateLastBearingTakesItsPlaceInTime(t *testing.T) {
	history, now := &BearingHistory{}, time.Now()
	history.Add(heardAt("gone", now.Add(-5*time.Second)))
	history.Add(heardAt("new", now.Add(-2*time.Second)))
	history.Add(heardAt("new", now.Add(-time.Second)))
	history.Add(heardAt("gone", now.Add(-4*time.Second)))
	for span, want := range map[time.Duration][]string{time.Minute: {"gone", "gone", "new", "new"}, 3 * time.Second: {"new", "new"}} {
		var ids []string
		for _, p := range history.since(now.Add(-span)) {
			ids = append(ids, p.id)
		}
		if !slices.Equal(ids, want) {
			t.Errorf("the last %v has %v, want %v", span, ids, want)
		}
	}
}
