package web

import (
	"math"
	"net/http"
	"strings"
	"time"

	"github.com/ucad-dsp/ucad/internal/version"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// statusJSON and its parts are the API's own types, so that renaming a field elsewhere breaks no client.
type statusJSON struct {
	Time     time.Time     `json:"time"`
	Version  string        `json:"version"`
	UptimeS  float64       `json:"uptime_s"`
	Station  stationJSON   `json:"station"`
	Array    arrayJSON     `json:"array"`
	Source   sourceJSON    `json:"source"`
	Method   string        `json:"method"`
	Kernel   string        `json:"kernel"`
	Output   outputJSON    `json:"output"`
	Reload   string        `json:"reload_error,omitempty"`
	Scanning bool          `json:"scanning"`
	Signals  []signalJSON  `json:"signals"`
	Elements []elementJSON `json:"elements"`
	Spectrum *spectrumJSON `json:"spectrum,omitempty"`

	ThresholdDB float64               `json:"threshold_db,omitempty"`
	Reasons     map[doa.Reason]string `json:"reasons,omitempty"`
}

type stationJSON struct {
	Name           string   `json:"name"`
	LatitudeDeg    *float64 `json:"latitude_deg,omitempty"`
	LongitudeDeg   *float64 `json:"longitude_deg,omitempty"`
	PositionStale  bool     `json:"position_stale,omitempty"`
	HeadingUnknown bool     `json:"heading_unknown,omitempty"`
}

type arrayJSON struct {
	Elements   int     `json:"elements"`
	Order      string  `json:"order"`
	HeadingDeg float64 `json:"heading_deg"`
}

type sourceJSON struct {
	Driver          string             `json:"driver"`
	State           report.SourceState `json:"state"`
	Since           time.Time          `json:"since"`
	Reason          string             `json:"reason,omitempty"`
	Remedy          string             `json:"remedy,omitempty"`
	CenterHz        float64            `json:"center_hz,omitempty"`
	SampleRateHz    float64            `json:"sample_rate_hz,omitempty"`
	ReceivedSamples uint64             `json:"received_samples"`
	DroppedSamples  uint64             `json:"dropped_samples"`
	Gaps            uint64             `json:"gaps"`
	Reconnects      uint64             `json:"reconnects"`
	RingFill        float64            `json:"ring_fill"`
	Alignment       []alignmentJSON    `json:"alignment,omitempty"`
}

type alignmentJSON struct {
	Serial       string  `json:"serial"`
	Stage        string  `json:"stage"`
	Aligned      bool    `json:"aligned"`
	DelaySamples float64 `json:"delay_samples"`
	PhaseDeg     float64 `json:"phase_deg"`
	GainDB       float64 `json:"gain_db"`
}

type outputJSON struct {
	LostRecords uint64 `json:"lost_records"`
	Error       string `json:"error,omitempty"`
}

type elementJSON struct {
	Health       report.Health `json:"health"`
	PowerDBFS    float64       `json:"power_dbfs"`
	ClippedRatio float64       `json:"clipped_ratio"`
	Coherence    float64       `json:"coherence"`
}

type spectrumJSON struct {
	StartHz   float64   `json:"start_hz"`
	StepHz    float64   `json:"step_hz"`
	AgeS      float64   `json:"age_s"`
	PowerDBFS []float64 `json:"power_dbfs"`
}

func (s Station) status(w http.ResponseWriter, r *http.Request) {
	now := s.Snapshot()
	status := statusJSON{
		Time: now.Now.UTC(), Version: version.String(), UptimeS: secondsSince(now, now.Started),
		Station: stationJSON{Name: now.Station.Name, PositionStale: now.Station.Position.Stale, HeadingUnknown: now.Station.Position.HeadingUnknown},
		Array:   arrayJSON{now.Station.Elements, "ccw", now.Station.Mount.HeadingDeg},
		Source:  describeSource(now), Method: now.Method, Kernel: now.Kernel,
		Output: outputJSON{now.Losses.OutputRecords, now.Losses.OutputFailure}, Reload: now.Reloads.Failure,
		Scanning: now.Scanning, Signals: describeSignals(now, r.URL.Query().Get("signal")),
		Elements:    make([]elementJSON, len(now.Elements)),
		ThresholdDB: round(now.ThresholdDB, 10), Reasons: explainReasons(now),
	}
	if at := &now.Station.Position; at.Known {
		status.Station.LatitudeDeg, status.Station.LongitudeDeg = &at.LatitudeDeg, &at.LongitudeDeg
	}
	if now.Station.Mount.Clockwise {
		status.Array.Order = "cw"
	}
	for n, element := range now.Elements {
		status.Elements[n] = elementJSON{element.Health, round(element.PowerDBFS, 100), round(element.ClippedRatio, 1e6), round(element.Coherence, 1e3)}
	}
	if spectrum := now.Spectrum; spectrum != nil {
		status.Spectrum = &spectrumJSON{spectrum.StartHz, spectrum.StepHz, secondsSince(now, spectrum.Updated), roundAll(spectrum.PowerDBFS, 10)}
	}
	writeJSON(w, status)
}

// explainReasons has a sentence for each reason that the status names.
func explainReasons(now *report.Status) map[doa.Reason]string {
	reasons := map[doa.Reason]string{}
	explain := func(reason doa.Reason) {
		if reason != "" {
			meaning, remedy := report.Explain(reason)
			reasons[reason] = strings.TrimSuffix(meaning+"; "+remedy, "; ")
		}
	}
	for _, channel := range now.Channels {
		explain(channel.Reason)
	}
	for i := range now.Signals {
		explain(now.Signals[i].Latest.Reason)
	}
	return reasons
}

func describeSource(now *report.Status) sourceJSON {
	from := &now.Source
	source := sourceJSON{
		Driver: now.Station.Driver, State: from.State, Since: from.Since.UTC(), Reason: from.Reason, Remedy: from.Remedy,
		CenterHz: now.Stream.CenterHz, SampleRateHz: now.Stream.SampleRateHz,
		ReceivedSamples: from.ReceivedSamples, DroppedSamples: from.LostSamples + from.OverrunSamples,
		Gaps: from.Gaps, Reconnects: from.Reconnects, RingFill: round(from.RingFill, 1e3),
	}
	for _, a := range from.Alignment {
		source.Alignment = append(source.Alignment, alignmentJSON{a.Serial, a.Stage, a.Aligned, round(a.DelaySamples, 1e3), round(a.PhaseDeg, 100), round(a.GainDB, 100)})
	}
	return source
}

func secondsSince(now *report.Status, then time.Time) float64 {
	return round(max(0, now.Now.Sub(then).Seconds()), 1e3)
}

// round gives 0 for what JSON cannot hold.
func round(value, perUnit float64) float64 {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return 0
	}
	return math.Round(value*perUnit) / perUnit
}

func roundAll(values []float32, perUnit float64) []float64 {
	rounded := make([]float64, len(values))
	for i, value := range values {
		rounded[i] = round(float64(value), perUnit)
	}
	return rounded
}
