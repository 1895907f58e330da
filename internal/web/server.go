// Package web serves the page, the API, the map exports, the metrics and the probes. All are read-only.
package web

import (
	"embed"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"syscall"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/netutil"

	"github.com/ucad-dsp/ucad/internal/station"
	"github.com/ucad-dsp/ucad/pkg/metrics"
	"github.com/ucad-dsp/ucad/pkg/track"
)

const (
	maxConnections = 256
	maxHeaderBytes = 16 << 10
	readTimeout    = 5 * time.Second
	writeTimeout   = 10 * time.Second
	idleTimeout    = 30 * time.Second
)

//go:embed page
var page embed.FS

// Station is what the server shows.
type Station struct {
	Snapshot func() *station.Snapshot
	History  func() *track.History
	// Healthy is false while the pipeline is stuck.
	Healthy func() bool
	Metrics *metrics.Metrics
}

// Listen opens the port, or says what to do about it.
func Listen(address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if err == nil {
		return netutil.LimitListener(listener, maxConnections), nil
	}
	remedy := "give an address of this machine"
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		remedy = "stop the program that has the port (another ucad?), or choose another"
	case errors.Is(err, syscall.EACCES):
		remedy = "choose a port above 1023"
	}
	return nil, fmt.Errorf("%w; %s with --listen or http.listen", err, remedy)
}

// URL is where a browser on this machine finds the listener.
func URL(listener net.Listener) string {
	address := *listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	return "http://" + address.String()
}

// NewServer bounds what a client can take.
func NewServer(s Station, log *zap.Logger) *http.Server {
	errorLog, _ := zap.NewStdLogAt(log, zap.WarnLevel) // It fails only for an unknown level.
	return &http.Server{
		Handler: s.routes(), ErrorLog: errorLog, MaxHeaderBytes: maxHeaderBytes,
		ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
	}
}

func (s Station) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", s.Metrics.Handler())
	mux.HandleFunc("GET /healthz", s.health)
	mux.HandleFunc("GET /readyz", s.readiness)
	mux.HandleFunc("GET /api/v1/status", s.status)
	mux.HandleFunc("GET /api/v1/records", s.records)
	mux.Handle("GET /api/v1/events", &events{Station: s, seats: make(chan struct{}, maxEventClients)})
	mux.HandleFunc("GET /doa.xml", s.krakenXML)
	mux.HandleFunc("GET /DOA_value.html", s.krakenCSV)
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, page, "page/index.html") })
	mux.Handle("GET /page/", http.FileServerFS(page))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'")
		mux.ServeHTTP(w, r)
	})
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
	http.Error(w, strings.ReplaceAll(now.SourceText(), "\n", " "), http.StatusServiceUnavailable)
}
