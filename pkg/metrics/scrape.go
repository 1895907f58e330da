package metrics

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"
)

// scrape takes labels as name, value, name, value. A name that ends in _total is a counter.
type scrape struct {
	out       chan<- prometheus.Metric
	described map[string]*prometheus.Desc
}

func (s *scrape) put(name, help string, value float64, labels ...string) {
	var names, values []string
	for i := 0; i < len(labels); i += 2 {
		names, values = append(names, labels[i]), append(values, strings.ToValidUTF8(labels[i+1], "?"))
	}
	if s.described[name] == nil {
		s.described[name] = prometheus.NewDesc(name, help, names, nil)
	}
	kind := prometheus.GaugeValue
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}
	s.out <- prometheus.MustNewConstMetric(s.described[name], kind, value, values...)
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
