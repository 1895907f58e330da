package pipeline

import (
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// newSpectrum keeps the power across the band in the status. It is nil unless that is live, and has a rate.
func (b *builder) newSpectrum() (*channel.Spectrum, error) {
	if !b.options.Live || b.stream.SampleRateHz == 0 {
		return nil, nil
	}
	stream, status := b.stream, &b.status
	return channel.NewSpectrum(b.settings.band(stream), func(powerDBFS []float32) {
		latest := &report.Spectrum{
			StartHz: stream.CenterHz - stream.SampleRateHz/2, StepHz: stream.SampleRateHz / float64(len(powerDBFS)),
			PowerDBFS: slices.Clone(powerDBFS), Updated: time.Now(),
		}
		status.update(func(status *report.Processing) { status.Spectrum = latest })
	})
}
