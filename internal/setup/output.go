package setup

import (
	"time"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/output"
	"github.com/ucad-dsp/ucad/pkg/report"
	"github.com/ucad-dsp/ucad/pkg/track"
)

// Tracking picks the tracker's settings.
func Tracking(c *config.Config) track.Config {
	settings := track.Config{
		Elements:   c.Array.Elements,
		Snapshots:  c.Estimator.Snapshots,
		FalseAlarm: c.Estimator.FalseAlarm,
		Scan:       c.Scan != nil,
	}
	for _, listed := range c.Channels {
		settings.Channels = append(settings.Channels, report.Band{CenterHz: listed.FrequencyHz, WidthHz: listed.BandwidthHz})
	}
	if c.Source.Bursty {
		settings.Pause = time.Duration(c.Source.StallTimeoutS * float64(time.Second))
	}
	return settings
}

// Output picks the publisher's settings.
func Output(c *config.Config) output.Settings {
	return output.Settings{
		Lossless:        c.Source.CanWait,
		Tracking:        Tracking(c),
		BearingInterval: time.Duration(c.Log.BearingIntervalS * float64(time.Second)),
	}
}
