package metrics_test

import (
	"fmt"
	"log"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/metrics"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/track"
)

// gather returns each series by its name and label values. A histogram gives its sum.
func gather(collector prometheus.Collector) map[string]float64 {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector)
	families, err := registry.Gather()
	if err != nil {
		log.Fatal(err)
	}
	series := map[string]float64{}
	for _, family := range families {
		for _, metric := range family.GetMetric() {
			name := family.GetName()
			for _, label := range metric.GetLabel() {
				name += " " + label.GetValue()
			}
			series[name] = metric.GetGauge().GetValue() + metric.GetCounter().GetValue() + metric.GetHistogram().GetSampleSum()
		}
	}
	return series
}

// A program publishes bearings of its own. One that adds records while it is scraped needs a lock around the tracker.
func ExampleCollector() {
	tracker := track.New(track.Config{})
	collector := metrics.New(func() *report.Status { return &report.Status{Activity: tracker.Activity(0, report.Band{})} })

	result := doa.Result{Status: doa.OK, Direction: array.Direction{AzimuthDeg: 70}, AzimuthSigmaDeg: 0.5, SNRDB: 20}
	tracker.Add(&report.Record{Result: result, Mount: array.Mount{Clockwise: true, HeadingDeg: 10}})
	fmt.Println(gather(collector)["ucad_bearing_degrees band"])
	// Output: 80
}

func signal(channelID string, state report.State, azimuthDeg, snrDB float64) report.Signal {
	s := report.Signal{ChannelID: channelID, State: state}
	s.Pooled.Status, s.Pooled.AzimuthDeg, s.Pooled.SNRDB, s.Pooled.FrequencyHz = doa.OK, azimuthDeg, snrDB, 1e6*azimuthDeg
	return s
}

func TestSeriesLiveAsLongAsWhatTheyDescribe(t *testing.T) {
	status := &report.Status{Started: time.Now(), EventClients: 3}
	status.Source = report.SourceStatus{State: report.Streaming, LostSamples: 5, OverrunSamples: 7}
	status.Losses = report.Losses{OutputRecords: 1, TrackerRecords: 2, EventRecords: 4}
	status.Elements = []report.Element{{Health: report.Healthy}, {Health: report.Dead, PowerDBFS: -80}}
	status.Activity = report.Activity{
		Channels: []report.Channel{
			{ID: "busy", State: report.Present, PowerDBFS: -20, Windows: report.Counts{OK: 9, NoSignal: 2}},
			{ID: "quiet", State: report.Absent, PowerDBFS: -60},
			{ID: "stale", State: report.Stale},
			{ID: "resting", Resting: true},
		},
		Signals: []report.Signal{
			signal("busy", report.Present, 40, 10), signal("busy", report.Present, 100, 11), signal("busy", report.Absent, 1, 50),
			signal("quiet", report.Absent, 2, 10), signal("", report.Present, 200, 5),
		},
		Scanning: true,
	}
	collector := metrics.New(func() *report.Status { return status })
	series := gather(collector)
	for name, want := range map[string]float64{
		"ucad_azimuth_degrees busy": 40, "ucad_bearing_degrees busy": 320, "ucad_signals busy": 2, "ucad_signals scan": 1,
		"ucad_signal_bearing_degrees busy 1": 260, "ucad_signal_snr_decibels busy 2": 10, "ucad_signal_frequency_hertz scan 1": 200e6,
		"ucad_windows_total busy ok": 9, "ucad_windows_total busy no_signal": 2, "ucad_power_dbfs quiet": -60,
		"ucad_dropped_samples_total source": 5, "ucad_dropped_samples_total overrun": 7, "ucad_source_up": 1,
		"ucad_lost_records_total output": 1, "ucad_lost_records_total tracker": 2, "ucad_lost_records_total events": 4,
		"ucad_event_clients": 3, "ucad_element_health 1 dead": 1, "ucad_element_power_dbfs 1": -80,
	} {
		if series[name] != want {
			t.Errorf("%s is %g, want %g", name, series[name], want)
		}
	}
	status.Source.State = report.Down
	for name := range gather(collector) {
		for _, gone := range []string{"resting", "ucad_azimuth_degrees quiet", "ucad_power_dbfs stale", "busy 3", "ucad_element_"} {
			if strings.Contains(name, gone) {
				t.Errorf("%s exists", name)
			}
		}
	}
}

func TestLatenciesGoToTheirStages(t *testing.T) {
	collector, start := metrics.New(func() *report.Status { return &report.Status{} }), time.Unix(0, 0)
	timing := report.Timing{Received: start, Queue: time.Second, Accumulate: 2 * time.Second, Estimate: 3 * time.Second}
	collector.Observe(&timing, start.Add(6*time.Second), start.Add(10*time.Second))
	const stage = "ucad_stage_latency_seconds "
	want := map[string]float64{"ucad_latency_seconds": 10, stage + "queue": 1, stage + "accumulate": 2, stage + "estimate": 3, stage + "publish": 4}
	if got := gather(collector); fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("got %v", got)
	}
}
