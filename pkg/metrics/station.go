package metrics

import (
	"runtime"
	"strconv"

	"github.com/ucad-dsp/ucad/internal/version"
	"github.com/ucad-dsp/ucad/pkg/report"
)

const lostRecordsHelp = "Records that a publisher was too slow for, or failed to write."

func (s *scrape) daemon(now *report.Status) {
	s.put("ucad_build_info", "The build, and the vector kernel in use.", 1,
		"version", version.Release, "revision", version.Revision(), "goversion", runtime.Version(), "kernel", now.Kernel)
	s.put("ucad_station_info", "The station's name and driver.", 1, "name", now.Station.Name, "driver", now.Station.Driver)
	s.put("ucad_lost_records_total", lostRecordsHelp, float64(now.Losses.OutputRecords), "publisher", "output")
	s.put("ucad_lost_records_total", lostRecordsHelp, float64(now.Losses.TrackerRecords), "publisher", "tracker")
	s.put("ucad_lost_records_total", lostRecordsHelp, float64(now.Losses.EventRecords), "publisher", "events")
	s.put("ucad_event_clients", "Clients of the event stream.", float64(now.EventClients))
	s.put("ucad_lost_log_lines_total", "Log lines that standard error did not take.", float64(now.Losses.LogLines))
	s.put("ucad_output_errors_total", "Failed writes to the output.", float64(now.Losses.OutputErrors))
	const reloadsHelp = "Reloads of the configuration."
	s.put("ucad_reloads_total", reloadsHelp, float64(now.Reloads.Applied), "result", "applied")
	s.put("ucad_reloads_total", reloadsHelp, float64(now.Reloads.Refused), "result", "refused")
	s.put("ucad_last_reload_successful", "0 after a refused reload, until one is applied.", oneIf(now.Reloads.Failure == ""))
}

func (s *scrape) source(now *report.Status) {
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

func (s *scrape) elements(now *report.Status) {
	if now.Source.State != "" && !now.Up() {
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
