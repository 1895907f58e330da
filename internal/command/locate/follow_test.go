package locate

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/position/live"
	"github.com/ucad-dsp/ucad/internal/testrig"
)

func TestAKrakenLineCountsOnceAndOnlyWhenNew(t *testing.T) {
	// The station's clock is years behind.
	var frameMs atomic.Int64
	frameMs.Store(1.6e12)
	mux := http.NewServeMux()
	mux.HandleFunc("GET /DOA_value.html", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, "%d, 60, 6.1, -40, 145500000, UCA, 437, K1, 47.5, 8.5, 70, 70, GPS \n", frameMs.Load())
	})
	station := httptest.NewServer(mux)
	defer station.Close()
	service, err := live.New(live.Settings{Locate: config.Locate{MaxAgeS: 3600}}, live.Options{Log: zap.NewNop()})
	if err != nil {
		t.Fatal(err)
	}
	address, _ := url.Parse(station.URL)
	f := newFollower(address, service, zap.NewNop())
	for _, stepMs := range []int64{0, 0, 437, 0, 0, 437} {
		frameMs.Add(stepMs)
		if err := f.poll(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	go service.Run(t.Context())
	for deadline := time.Now().Add(testrig.Patience); len(service.Map().Fixes) == 0 && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
	if fixes := service.Map().Fixes; len(fixes) != 1 || fixes[0].Bearings != 2 || fixes[0].BearingDeg != 130 {
		t.Errorf("%+v", fixes)
	}
	station.Close()
	if f.poll(t.Context()) == nil {
		t.Error("a station that has stopped still answers")
	}
}

func TestBearingsInFilesFadeFromTheLatest(t *testing.T) {
	log := testrig.WriteFile(t, "log.csv", "time,frequency_hz,lat,lon,bearing\n0,145e6,47,8,10\n500,145e6,47,8.01,350\n1000,146e6,47,8,10\n1001,146e6,47,8,\n")
	for maxAgeS, want := range map[float64]string{0: "ok unbounded ", 800: "unbounded unbounded ", 100: "unbounded "} {
		var notes, got strings.Builder
		m, err := Files(t.Context(), []string{log}, config.Locate{MaxAgeS: maxAgeS}, &notes)
		if err != nil {
			t.Fatal(err)
		}
		for _, f := range m.Fixes {
			got.WriteString(f.Status + " ")
		}
		if got.String() != want || !strings.Contains(notes.String(), "left out: 1 line without a bearing") {
			t.Errorf("within %g s: %s; %s", maxAgeS, &got, &notes)
		}
	}
}
