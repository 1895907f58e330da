package daemon

import (
	"time"

	"github.com/ucad-dsp/ucad/pkg/report"
)

// snapshot is all that is known at this moment.
func (d *Daemon) snapshot() *report.Status {
	cfg := d.config.Load()
	status := &report.Status{
		Now: time.Now(), Started: d.started,
		Station: report.Station{
			Name: cfg.Station.Title(), Named: cfg.Station.Name != "", Driver: cfg.Source.Driver,
			Elements: cfg.Array.Elements, Position: cfg.Station.Position(), Mount: cfg.Mount(),
		},
		Source:     d.source.Status(),
		Processing: d.pipeline.Status(),
		Losses:     d.publisher.Losses(),
		Reloads:    *d.reloads.Load(),
	}
	status.Losses.LogLines = d.logQueue.Lost()
	status.EventClients, status.Losses.EventRecords = int(d.events.Clients.Load()), d.events.LostRecords.Load()
	// The samples may carry a heading and a position of their own.
	if latest, known := d.pipeline.Placement(); known {
		status.Station.Mount, status.Station.Position = latest.Mount, latest.Position
	}
	tuned := report.Band{CenterHz: status.Stream.CenterHz, WidthHz: status.Stream.SampleRateHz}
	if d.sweeper.sweeping() {
		tuned = report.Band{}
	}
	status.Activity = d.publisher.Activity(status.Now, tuned)
	return status
}
