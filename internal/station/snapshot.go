// Package station describes a running daemon to those who show it: the metrics and the web server.
package station

import (
	"time"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/output"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/track"
)

// Snapshot is all that is known at one moment.
type Snapshot struct {
	Now, Started time.Time
	Config       *config.Config
	report.Status
	Signals     []track.Signal
	ScanWindows report.Counts
	Losses      output.Losses
	// LostLogLines found standard error stuck or broken.
	LostLogLines uint64
	Reloads      Reloads
}

// Reloads is the outcome of SIGHUP so far.
type Reloads struct {
	Applied, Refused uint64
	// Failure is why the latest was refused; empty if it was not.
	Failure string
}

// Name is the configured one, or else a plain default.
func (s *Snapshot) Name() string {
	if s.Config.Station.Name == "" {
		return "ucad"
	}
	return s.Config.Station.Name
}

// Up reports whether samples fit for bearings are arriving.
func (s *Snapshot) Up() bool { return s.Source.State == report.Streaming }

// SourceText is the source's state, with its reason and remedy.
func (s *Snapshot) SourceText() string {
	text := string(s.Source.State)
	if s.Source.Reason != "" {
		text += ": " + s.Source.Reason
	}
	if s.Source.Remedy != "" {
		text += "; " + s.Source.Remedy
	}
	return text
}
