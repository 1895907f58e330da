package pipeline

import (
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// spectrumStage keeps the power across the band in the status.
type spectrumStage struct{ *channel.Spectrum }

func (b *builder) newSpectrumStage() (stage, error) {
	if !b.live || b.stream.SampleRateHz == 0 {
		return nil, nil
	}
	spectrum, err := channel.NewSpectrum(b.settings.band(b.stream), func(powerDBFS []float32) {
		latest := &report.Spectrum{
			StartHz: b.stream.CenterHz - b.stream.SampleRateHz/2, StepHz: b.stream.SampleRateHz / float64(len(powerDBFS)),
			PowerDBFS: slices.Clone(powerDBFS), Updated: time.Now(),
		}
		b.status.update(func(status *report.Processing) { status.Spectrum = latest })
	})
	return spectrumStage{spectrum}, err
}

func (s spectrumStage) push(block *iq.Block) { s.Write(block.Data) }
func (s spectrumStage) interrupt()           { s.Gap() }
