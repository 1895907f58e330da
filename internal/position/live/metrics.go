package live

import (
	"maps"

	"github.com/prometheus/client_golang/prometheus"
)

// Metric is one value of a family that has at most one label, given as its name and its value.
func Metric(name, help string, kind prometheus.ValueType, value float64, label ...string) prometheus.Metric {
	half := len(label) / 2
	return prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, label[:half], nil), kind, value, label[half:]...)
}

// Flag is a gauge that is 1 or 0.
func Flag(name, help string, set bool, label ...string) prometheus.Metric {
	value := 0.0
	if set {
		value = 1
	}
	return Metric(name, help, prometheus.GaugeValue, value, label...)
}

// Collect gives the service's metrics.
func (s *Service) Collect(metrics chan<- prometheus.Metric) {
	s.mutex.Lock()
	outcomes, lost, stations, delay := maps.Clone(s.outcomes), s.sequences.lost, len(s.stations), s.delay
	s.mutex.Unlock()
	for _, outcome := range []Outcome{Used, NoBearing, NoPosition, Marked, OtherFrequency, Late, Repeated, Malformed} {
		metrics <- Metric("ucad_locate_messages_total", "Signals that reached the locator, by what became of them.",
			prometheus.CounterValue, float64(outcomes[outcome]), "result", string(outcome))
	}
	fixes := map[string]float64{"ok": 0, "unbounded": 0}
	for _, f := range s.Map().Fixes {
		fixes[f.Status]++
	}
	for status, count := range fixes {
		metrics <- Metric("ucad_locate_fixes", "Current fixes.", prometheus.GaugeValue, count, "status", status)
	}
	metrics <- Metric("ucad_locate_lost_messages_total", "Signals that a station sent and that never arrived.", prometheus.CounterValue, float64(lost))
	metrics <- Metric("ucad_locate_evicted_frequencies_total", "Frequencies forgotten for lack of room.", prometheus.CounterValue, float64(s.locator.Evicted()))
	metrics <- Metric("ucad_locate_stations", "Stations on the map.", prometheus.GaugeValue, float64(stations))
	metrics <- Metric("ucad_locate_delay_seconds", "Upper bound on the time from a bearing's arrival to its fix, in the last round.", prometheus.GaugeValue, delay.Seconds())
}
