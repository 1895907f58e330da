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

func (s *setup) newSpectrumStage() (stage, error) {
	if !s.live || s.stream.SampleRateHz == 0 {
		return nil, nil
	}
	spectrum, err := channel.NewSpectrum(s.config.Band(s.stream), func(powerDBFS []float32) {
		latest := &report.Spectrum{
			StartHz: s.stream.CenterHz - s.stream.SampleRateHz/2, StepHz: s.stream.SampleRateHz / float64(len(powerDBFS)),
			PowerDBFS: slices.Clone(powerDBFS), Updated: time.Now(),
		}
		s.board.update(func(status *report.Status) { status.Spectrum = latest })
	})
	return spectrumStage{spectrum}, err
}

func (s spectrumStage) push(block *iq.Block) { s.Write(block.Data) }
func (s spectrumStage) interrupt()           { s.Gap() }
