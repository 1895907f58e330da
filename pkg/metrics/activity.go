package metrics

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// maxRanks bounds the series of one channel's signals, or of the scan's.
const maxRanks = 8

func (s *scrape) activity(now *report.Activity) {
	for _, channel := range now.Channels {
		if channel.Resting {
			continue
		}
		signals := now.SignalsOf(channel.ID)
		s.channel(channel.ID, channel.Windows, signals)
		if channel.State != report.Stale {
			s.put("ucad_power_dbfs", "Power per element in the channel's latest window.", channel.PowerDBFS, "channel", channel.ID)
		}
		if len(signals) > 0 && signals[0].State == report.Present {
			s.bearing(&signals[0].Pooled, "channel", channel.ID)
		}
	}
	if now.Scanning {
		s.channel(string(report.Scanned), now.ScanWindows, now.SignalsOf(""))
	}
}

func (s *scrape) channel(id string, windows report.Counts, signals []report.Signal) {
	for status, count := range map[doa.Status]uint64{doa.OK: windows.OK, doa.Ambiguous: windows.Ambiguous, doa.NoSignal: windows.NoSignal, doa.BadInput: windows.BadInput} {
		s.put("ucad_windows_total", "Records, by channel and status.", float64(count), "channel", id, "status", string(status))
	}
	present := slices.DeleteFunc(slices.Clone(signals), func(signal report.Signal) bool { return signal.State != report.Present })
	s.put("ucad_signals", "Signals present on a channel, or found by the scan.", float64(len(present)), "channel", id)

	slices.SortStableFunc(present, func(a, b report.Signal) int { return cmp.Compare(b.Pooled.SNRDB, a.Pooled.SNRDB) })
	for i := range min(len(present), maxRanks) {
		r, labels := &present[i].Pooled, []string{"channel", id, "rank", strconv.Itoa(i + 1)}
		s.put("ucad_signal_frequency_hertz", "Frequency of each of the strongest signals; 0 when unknown.", r.FrequencyHz, labels...)
		s.put("ucad_signal_bearing_degrees", "Compass bearing of each of the strongest signals.", r.BearingDeg(), labels...)
		s.put("ucad_signal_bearing_sigma_degrees", "Standard deviation of that bearing.", r.BearingSigmaDeg(), labels...)
		s.put("ucad_signal_snr_decibels", "Signal-to-noise ratio of each of the strongest signals.", r.SNRDB, labels...)
	}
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
