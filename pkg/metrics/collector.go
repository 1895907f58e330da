package metrics

import (
	"runtime"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ucad-dsp/ucad/internal/station"
	"github.com/ucad-dsp/ucad/internal/version"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/track"
)

const lostRecordsHelp = "Records that a publisher was too slow for, or failed to write."

// collector turns a snapshot into series.
type collector func() *station.Snapshot

// Describe promises nothing, as series come and go.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	snapshot, s := c(), &scrape{out: out, described: map[string]*prometheus.Desc{}}
	s.daemon(snapshot)
	s.source(snapshot)
	s.elements(snapshot)
	s.signals(snapshot)
}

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

func (s *scrape) daemon(now *station.Snapshot) {
	s.put("ucad_build_info", "The build, and the vector kernel in use.", 1,
		"version", version.Release, "revision", version.Revision(), "goversion", runtime.Version(), "kernel", now.Kernel)
	s.put("ucad_station_info", "The station's name and driver.", 1, "name", now.Name(), "driver", now.Config.Source.Driver)
	s.put("ucad_lost_records_total", lostRecordsHelp, float64(now.Losses.OutputRecords), "publisher", "output")
	s.put("ucad_lost_records_total", lostRecordsHelp, float64(now.Losses.TrackerRecords), "publisher", "tracker")
	s.put("ucad_lost_log_lines_total", "Log lines that standard error did not take.", float64(now.LostLogLines))
	s.put("ucad_output_errors_total", "Failed writes to the output.", float64(now.Losses.OutputErrors))
	const reloadsHelp = "Reloads of the configuration."
	s.put("ucad_reloads_total", reloadsHelp, float64(now.Reloads.Applied), "result", "applied")
	s.put("ucad_reloads_total", reloadsHelp, float64(now.Reloads.Refused), "result", "refused")
	s.put("ucad_last_reload_successful", "0 after a refused reload, until one is applied.", oneIf(now.Reloads.Failure == ""))
}

func (s *scrape) source(now *station.Snapshot) {
	source := &now.Source
	s.put("ucad_source_up", "1 while samples fit for bearings arrive.", oneIf(now.Up()))
	for _, state := range []report.SourceState{report.Connecting, report.Calibrating, report.Streaming, report.Stalled, report.Down} {
		s.put("ucad_source_state", "1 for the state that the source is in.", oneIf(state == source.State), "state", string(state))
	}
	s.put("ucad_source_reconnects_total", "Attempts to open the source again.", float64(source.Reconnects))
	s.put("ucad_source_gaps_total", "Breaks in the stream of samples, of known length or not.", float64(source.Gaps))
	s.put("ucad_source_center_hertz", "Centre frequency; 0 when unknown.", now.Stream.CenterHz)
	s.put("ucad_source_sample_rate_hertz", "Nominal sample rate; 0 when unknown.", now.Stream.SampleRateHz)
	s.put("ucad_received_samples_total", "Samples received, per element.", float64(source.ReceivedSamples))
	const droppedHelp = "Samples dropped, per element: on a full ring (overrun), or before they reached ucad (source)."
	s.put("ucad_dropped_samples_total", droppedHelp, float64(source.OverrunSamples), "cause", "overrun")
	s.put("ucad_dropped_samples_total", droppedHelp, float64(source.LostSamples), "cause", "source")
	s.put("ucad_ring_fill_ratio", "Share of the ring that waits for the pipeline.", source.RingFill)

	for n, alignment := range source.Alignment {
		labels := []string{"input", strconv.Itoa(n), "serial", alignment.Serial}
		s.put("ucad_alignment_locked", "1 while a receiver channel is aligned with the first.", oneIf(alignment.Aligned), labels...)
		s.put("ucad_alignment_stage", "The step of alignment that is under way, or that failed.", 1, append(labels, "stage", alignment.Stage)...)
		s.put("ucad_alignment_delay_samples", "Delay against the first receiver channel.", alignment.DelaySamples, labels...)
		s.put("ucad_alignment_phase_degrees", "Phase against the first receiver channel.", alignment.PhaseDeg, labels...)
		s.put("ucad_alignment_gain_decibels", "Gain against the first receiver channel.", alignment.GainDB, labels...)
	}
}

func (s *scrape) elements(now *station.Snapshot) {
	if !now.Up() {
		return
	}
	for n, element := range now.Elements {
		number := strconv.Itoa(n)
		s.put("ucad_element_health", "1 for the verdict on an element: ok, clipping, dead or incoherent.", 1, "element", number, "health", string(element.Health))
		s.put("ucad_element_power_dbfs", "Power of an element, over the whole band.", element.PowerDBFS, "element", number)
		s.put("ucad_element_clipped_ratio", "Share of an element's values at the converter's limit.", element.ClippedRatio, "element", number)
		s.put("ucad_element_coherence_ratio", "Coherence of an element with the best of its neighbours.", element.Coherence, "element", number)
	}
}

func (s *scrape) signals(now *station.Snapshot) {
	scanned := 0.0
	for i := range now.Signals {
		signal := &now.Signals[i]
		if signal.Origin == report.Scanned {
			scanned += oneIf(signal.State == track.Present)
			continue
		}
		s.channel(signal.ID, signal.Windows, oneIf(signal.State == track.Present))
		if signal.State != track.Stale {
			s.put("ucad_power_dbfs", "Power per element in the channel's latest window.", signal.PowerDBFS, "channel", signal.ID)
		}
		if signal.State == track.Present {
			s.bearing(&signal.Bearing, "channel", signal.ID)
		}
	}
	if now.Config.Scan != nil {
		s.channel(string(report.Scanned), now.ScanWindows, scanned)
	}
}

func (s *scrape) channel(id string, windows report.Counts, signals float64) {
	for status, count := range map[doa.Status]uint64{doa.OK: windows.OK, doa.Ambiguous: windows.Ambiguous, doa.NoSignal: windows.NoSignal, doa.BadInput: windows.BadInput} {
		s.put("ucad_windows_total", "Records, by channel and status.", float64(count), "channel", id, "status", string(status))
	}
	s.put("ucad_signals", "Signals present: 0 or 1 on a channel, any number for the scan.", signals, "channel", id)
}

func (s *scrape) bearing(r *report.Record, labels ...string) {
	s.put("ucad_azimuth_degrees", "Azimuth, from element 0 towards element 1.", r.AzimuthDeg, labels...)
	s.put("ucad_elevation_degrees", "Elevation above the array's plane.", r.ElevationDeg, labels...)
	s.put("ucad_bearing_degrees", "Compass bearing.", r.BearingDeg(), labels...)
	s.put("ucad_azimuth_sigma_degrees", "Standard deviation of the azimuth and the bearing.", r.AzimuthSigmaDeg, labels...)
	s.put("ucad_elevation_sigma_degrees", "Standard deviation of the elevation.", r.ElevationSigmaDeg, labels...)
	s.put("ucad_bearing_ambiguous", "1 when another direction fits about as well.", oneIf(r.Status == doa.Ambiguous), labels...)
	s.put("ucad_snr_decibels", "Signal-to-noise ratio per element, in the channel.", r.SNRDB, labels...)
	s.put("ucad_fit_ratio", "1 when one plane wave explains the window.", r.Fit, labels...)
}
