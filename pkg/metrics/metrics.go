// Package metrics serves the station's state to Prometheus. Only latencies are
// recorded as they happen; the rest is read from a snapshot at each scrape, so
// that a series lives exactly as long as what it describes.
package metrics

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/ucad-dsp/ucad/internal/station"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const maxScrapes = 32

// Metrics is safe for any goroutine.
type Metrics struct {
	registry                             *prometheus.Registry
	latency                              prometheus.Histogram
	queue, accumulate, estimate, publish prometheus.Observer
	// LostEvents counts the records that clients of the event stream were too slow for.
	LostEvents prometheus.Counter
	// EventClients is how many of them are connected.
	EventClients prometheus.Gauge
}

// New calls snapshot once for each scrape.
func New(snapshot func() *station.Snapshot) *Metrics {
	buckets := []float64{5e-6, 10e-6, 25e-6, 50e-6, 75e-6, 100e-6, 150e-6, 250e-6, 500e-6, 1e-3, 2.5e-3, 5e-3, 10e-3, 25e-3, 50e-3, 0.1, 0.25, 0.5, 1, 5}
	stages := prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "ucad_stage_latency_seconds", Help: "Time that a window spent in one stage.", Buckets: buckets,
	}, []string{"stage"})
	m := &Metrics{
		registry: prometheus.NewRegistry(),
		latency: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: "ucad_latency_seconds", Help: "Time from receiving a window's last sample to publishing its record.", Buckets: buckets,
		}),
		queue: stages.WithLabelValues("queue"), accumulate: stages.WithLabelValues("accumulate"),
		estimate: stages.WithLabelValues("estimate"), publish: stages.WithLabelValues("publish"),
		LostEvents: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "ucad_lost_records_total", Help: lostRecordsHelp, ConstLabels: prometheus.Labels{"publisher": "events"},
		}),
		EventClients: prometheus.NewGauge(prometheus.GaugeOpts{Name: "ucad_event_clients", Help: "Clients of the event stream."}),
	}
	m.registry.MustRegister(m.latency, stages, m.LostEvents, m.EventClients, collector(snapshot),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// Observe records the latencies of one record, without locks or allocation.
func (m *Metrics) Observe(timing *report.Timing, emitted, published time.Time) {
	m.latency.Observe(published.Sub(timing.Received).Seconds())
	m.queue.Observe(timing.Queue.Seconds())
	m.accumulate.Observe(timing.Accumulate.Seconds())
	m.estimate.Observe(timing.Estimate.Seconds())
	m.publish.Observe(published.Sub(emitted).Seconds())
}

// Handler serves a scrape. Compressing one would take longer than making it, on a core that the pipeline may want.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes, DisableCompression: true})
}
