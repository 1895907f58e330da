package setup

import (
	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/pipeline"
	"github.com/ucad-dsp/ucad/pkg/channel"
)

// Pipeline picks the pipeline's settings.
func Pipeline(c *config.Config) pipeline.Settings {
	settings := pipeline.Settings{
		Antennas: c.Antennas(),
		Mount:    c.Mount(),
		// With gpsd or a simulated drive, the key is the array's angle on the vehicle, and the samples' heading includes it.
		FixedHeading: c.Given("array.heading_deg") && c.Station.GPSD == "" && !c.SimulatesDrive(),
		Cores:        c.Processing.Cores,
		Station:      c.Station.Title(),
		Position:     c.Station.Position(),
		Estimator:    c.DOA(),
		Snapshots:    c.Estimator.Snapshots,
		RemoveDC:     c.Source.RemoveDC,
		// The simulator has no DC spike unless it is given one.
		DCChosen: c.Given("source.remove_dc") || c.Source.Synthetic && c.Source.Sim.DCSpikeDB == nil,
	}
	for _, listed := range c.Channels {
		settings.Channels = append(settings.Channels, channel.Channel(listed))
	}
	if c.Scan != nil {
		settings.ScanBandwidthHz = c.Scan.BandwidthHz
	}
	return settings
}

func checkPipeline(c *config.Config) error {
	settings := Pipeline(c)
	return settings.Check(c.Stream(), c.Source.TellsTuning)
}
