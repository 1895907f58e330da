// Package metrics publishes a station's state to Prometheus. Only latencies are
// recorded as they happen; the rest is read from a snapshot at each scrape, so
// that a series lives exactly as long as what it describes.
package metrics

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ucad-dsp/ucad/pkg/report"
)

// Collector is a prometheus.Collector, and is safe for any goroutine.
type Collector struct {
	status                               func() *report.Status
	latency                              prometheus.Histogram
	stages                               *prometheus.HistogramVec
	queue, accumulate, estimate, publish prometheus.Observer
}

// New returns a collector that calls status once for each scrape. A program with
// bearings of its own need only fill in the Activity: the daemon's series are left
// out while Started is zero, and the source's while it has no State.
func New(status func() *report.Status) *Collector {
	buckets := []float64{5e-6, 10e-6, 25e-6, 50e-6, 75e-6, 100e-6, 150e-6, 250e-6, 500e-6, 1e-3, 2.5e-3, 5e-3, 10e-3, 25e-3, 50e-3, 0.1, 0.25, 0.5, 1, 5}
	stages := prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "ucad_stage_latency_seconds", Help: "Time that a window spent in one stage.", Buckets: buckets,
	}, []string{"stage"})
	return &Collector{
		status: status, stages: stages,
		latency: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: "ucad_latency_seconds", Help: "Time from receiving a window's last sample to publishing its record.", Buckets: buckets,
		}),
		queue:      stages.WithLabelValues("queue"),
		accumulate: stages.WithLabelValues("accumulate"),
		estimate:   stages.WithLabelValues("estimate"),
		publish:    stages.WithLabelValues("publish"),
	}
}

// Observe records the latencies of one record, which left the pipeline when emitted
// and reached its reader when published. It takes no lock, and allocates nothing.
func (c *Collector) Observe(timing *report.Timing, emitted, published time.Time) {
	c.latency.Observe(published.Sub(timing.Received).Seconds())
	c.queue.Observe(timing.Queue.Seconds())
	c.accumulate.Observe(timing.Accumulate.Seconds())
	c.estimate.Observe(timing.Estimate.Seconds())
	c.publish.Observe(published.Sub(emitted).Seconds())
}

// Describe promises nothing, as series come and go.
func (*Collector) Describe(chan<- *prometheus.Desc) {}

// Collect turns a snapshot into series.
func (c *Collector) Collect(out chan<- prometheus.Metric) {
	c.latency.Collect(out)
	c.stages.Collect(out)
	now := c.status()
	s := &scrape{out: out, described: map[string]*prometheus.Desc{}}
	if !now.Started.IsZero() {
		s.daemon(now)
	}
	if now.Source.State != "" {
		s.source(now)
	}
	s.elements(now)
	s.activity(&now.Activity)
}
