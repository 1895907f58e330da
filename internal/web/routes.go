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

//go:embed openapi.json
var openAPI []byte

// Station is what the server shows.
type Station struct {
	Snapshot func() *report.Status
	History  func() *output.History
	// Healthy is false while the pipeline is stuck.
	Healthy  func() bool
	Metrics  http.Handler
	Events   *EventCounts
	Bearings *BearingHistory
	Control  Control
}

// PageFiles serves the scripts and styles under /page/.
func PageFiles() http.Handler { return http.FileServerFS(page) }

// Mux takes routes, as http.ServeMux does.
type Mux interface {
	Handle(pattern string, handler http.Handler)
}

// Mount adds the routes of `ucad run`, with the server's guard on those that change anything.
func (s Station) Mount(mux Mux, server *Server) {
	history := historyRoutes{s.Bearings, make(chan struct{}, maxHistoryReaders)}
	for pattern, handler := range map[string]http.HandlerFunc{
		"GET /{$}":            func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, page, "page/index.html") },
		"GET /page/":          PageFiles().ServeHTTP,
		"GET /metrics":        s.Metrics.ServeHTTP,
		"GET /healthz":        s.health,
		"GET /readyz":         s.readiness,
		"GET /doa.xml":        s.krakenXML,
		"GET /DOA_value.html": s.krakenCSV,

		"GET /api/v1/openapi.json": describeAPI,
		"GET /api/v1/status":       s.status,
		"GET /api/v1/records":      s.records,
		"GET /api/v1/events":       (&events{Station: s, clients: make(chan struct{}, maxEventClients)}).ServeHTTP,
		"GET /api/v1/history":      history.serve(writeTrails),
		"GET /api/v1/history.csv":  history.serve(writeCSV),
		"GET /api/v1/control":      s.Control.getStatus,
		"GET /api/v1/config":       s.Control.getConfig,

		"PATCH /api/v1/config":     server.guardChange(s.Control.patchConfig),
		"DELETE /api/v1/config":    server.guardChange(s.Control.deleteConfig),
		"POST /api/v1/recording":   server.guardChange(s.Control.record),
		"DELETE /api/v1/recording": server.guardChange(s.Control.record),
	} {
		mux.Handle(pattern, handler)
	}
}

func describeAPI(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(openAPI) // Only the client can fail.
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
