package web

import (
	"encoding/json"
	"slices"

	"github.com/ucad-dsp/ucad/internal/station"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/track"
)

type signalJSON struct {
	ID          string          `json:"id"`
	Origin      report.Origin   `json:"origin"`
	FrequencyHz float64         `json:"frequency_hz,omitempty"`
	BandwidthHz float64         `json:"bandwidth_hz,omitempty"`
	State       track.State     `json:"state"`
	AgeS        *float64        `json:"age_s,omitempty"`
	Record      json.RawMessage `json:"record,omitempty"`
	Likelihood  []float64       `json:"likelihood,omitempty"`
}

// describeSignals gives one of them its likelihood: the chosen one, or else the lead.
func describeSignals(now *station.Snapshot, chosenID string) []signalJSON {
	chosen := track.Lead(now.Signals)
	if i := slices.IndexFunc(now.Signals, func(s track.Signal) bool { return s.ID == chosenID }); i >= 0 {
		chosen = &now.Signals[i]
	}
	signals := make([]signalJSON, len(now.Signals))
	for i := range signals {
		s := &now.Signals[i]
		signals[i] = signalJSON{ID: s.ID, Origin: s.Origin, FrequencyHz: round(s.FrequencyHz, 1e3), BandwidthHz: round(s.BandwidthHz, 1e3), State: s.State}
		if s.HasBearing() {
			signals[i].AgeS, signals[i].Record = new(secondsSince(now, s.BearingAt())), s.Bearing.AppendJSON(nil)
		}
		if s != chosen {
			continue
		}
		if likelihood := s.Likelihood(); likelihood != nil {
			signals[i].Likelihood = roundAll(likelihood[:], 1e4)
		}
	}
	return signals
}
