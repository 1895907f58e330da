package web

import (
	"encoding/json"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/report"
)

// signalJSON is a signal, or a fixed channel that has had none. A channel's lead goes by the channel's ID.
type signalJSON struct {
	ID          string          `json:"id"`
	Channel     string          `json:"channel,omitempty"`
	Origin      report.Origin   `json:"origin"`
	FrequencyHz float64         `json:"frequency_hz,omitempty"`
	BandwidthHz float64         `json:"bandwidth_hz,omitempty"`
	State       report.State    `json:"state"`
	Reason      string          `json:"reason,omitempty"`
	AgeS        *float64        `json:"age_s,omitempty"`
	Record      json.RawMessage `json:"record,omitempty"`
	Signal      json.RawMessage `json:"signal,omitempty"`
	Likelihood  []float64       `json:"likelihood,omitempty"`
}

// describeSignals gives one of them its likelihood: the chosen one, or else the lead.
func describeSignals(now *report.Status, chosenID string) []signalJSON {
	chosen := report.Lead(now.Signals)
	isChosen := func(s report.Signal) bool { return chosenID != "" && (s.ID == chosenID || s.ChannelID == chosenID) }
	if i := slices.IndexFunc(now.Signals, isChosen); i >= 0 {
		chosen = &now.Signals[i]
	}
	described := []signalJSON{}
	for _, channel := range now.Channels {
		if channel.Resting {
			continue
		}
		lead := len(described)
		described = appendSignals(described, now.SignalsOf(channel.ID), chosen)
		if len(described) == lead {
			described = append(described, signalJSON{Channel: channel.ID, Origin: channel.Origin, State: channel.State})
		}
		described[lead].ID, described[lead].Reason = channel.ID, string(channel.Reason)
		if channel.Origin == report.Listed || described[lead].Record == nil {
			described[lead].FrequencyHz, described[lead].BandwidthHz = round(channel.FrequencyHz, 1e3), round(channel.BandwidthHz, 1e3)
		}
	}
	return appendSignals(described, now.SignalsOf(""), chosen)
}

func appendSignals(described []signalJSON, signals []report.Signal, chosen *report.Signal) []signalJSON {
	for i := range signals {
		s := &signals[i]
		entry := signalJSON{
			ID: s.ID, Channel: s.ChannelID, Origin: s.Origin, FrequencyHz: round(s.FrequencyHz, 1e3), BandwidthHz: round(s.BandwidthHz, 1e3),
			State: s.State, AgeS: new(round(s.Age.Seconds(), 1e3)), Record: s.Latest.AppendJSON(nil), Signal: s.AppendJSON(nil),
		}
		if s == chosen {
			entry.Likelihood = roundAll(s.PooledLikelihood()[:], 1e4)
		}
		described = append(described, entry)
	}
	return described
}
