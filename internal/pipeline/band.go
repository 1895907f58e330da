package pipeline

import "github.com/ucad-dsp/ucad/pkg/report"

// newBandWindower takes the whole band as one channel.
func (b *builder) newBandWindower() (*windower, error) {
	return b.newWindower(windowerConfig{
		key: channelKey{origin: report.WholeBand}, stream: b.stream, bandwidthHz: b.stream.SampleRateHz,
		stride: 1, effectiveSnapshots: float64(b.settings.Snapshots), removeDC: b.settings.RemoveDC,
	})
}
