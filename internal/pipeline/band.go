package pipeline

import (
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/report"
)

// bandStage is the whole band as one channel.
type bandStage struct{ *windower }

func (b *builder) newBandStage() (stage, error) {
	if !b.settings.wholeBand() {
		return nil, nil
	}
	w, err := b.newBandWindower()
	return bandStage{w}, err
}

func (b *builder) newBandWindower() (*windower, error) {
	return b.newWindower(windowerConfig{
		key: channelKey{origin: report.WholeBand}, stream: b.stream, bandwidthHz: b.stream.SampleRateHz,
		stride: 1, effectiveSnapshots: float64(b.settings.Snapshots), removeDC: b.settings.RemoveDC,
	})
}

func (s bandStage) push(block *iq.Block) { s.add(block.Data, float64(block.First)) }
