package daemon

import (
	"time"

	"github.com/ucad-dsp/ucad/internal/station"
	"github.com/ucad-dsp/ucad/pkg/report"
)

func (d *Daemon) snapshot() *station.Snapshot {
	s := &station.Snapshot{
		Now: time.Now(), Started: d.started, Config: d.config.Load(), Status: report.Status{Source: d.source.Status(), Processing: d.pipeline.Status()},
		Losses: d.publisher.Losses(), LostLogLines: d.logQueue.Lost(), Reloads: *d.reloads.Load(),
	}
	s.Signals, s.ScanWindows = d.publisher.Tracker().Signals(s.Now, s.Stream)
	return s
}
