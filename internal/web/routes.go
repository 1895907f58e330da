package web

import (
	"embed"
	"fmt"
	"net/http"
	"strings"

	"github.com/ucad-dsp/ucad/internal/output"
	"github.com/ucad-dsp/ucad/pkg/report"
)

//go:embed page
var page embed.FS

// Station is what the server shows.
type Station struct {
	Snapshot func() *report.Status
	History  func() *output.History
	// Healthy is false while the pipeline is stuck.
	Healthy func() bool
	Metrics http.Handler
	Events  *EventCounts
}

// PageFiles serves the scripts and styles under /page/.
func PageFiles() http.Handler { return http.FileServerFS(page) }

// Routes are those of `ucad run`.
func (s Station) Routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", s.Metrics)
	mux.HandleFunc("GET /healthz", s.health)
	mux.HandleFunc("GET /readyz", s.readiness)
	mux.HandleFunc("GET /api/v1/status", s.status)
	mux.HandleFunc("GET /api/v1/records", s.records)
	mux.Handle("GET /api/v1/events", &events{Station: s, seats: make(chan struct{}, maxEventClients)})
	mux.HandleFunc("GET /doa.xml", s.krakenXML)
	mux.HandleFunc("GET /DOA_value.html", s.krakenCSV)
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, page, "page/index.html") })
	mux.Handle("GET /page/", PageFiles())
	return mux
}

func (s Station) health(w http.ResponseWriter, _ *http.Request) {
	if !s.Healthy() {
		http.Error(w, "the pipeline is stuck", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}

func (s Station) readiness(w http.ResponseWriter, _ *http.Request) {
	now := s.Snapshot()
	if now.Up() {
		fmt.Fprintln(w, now.Source.State)
		return
	}
	http.Error(w, strings.ReplaceAll(now.Source.Text(), "\n", " "), http.StatusServiceUnavailable)
}
