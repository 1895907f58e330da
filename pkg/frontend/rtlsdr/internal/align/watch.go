package align

import (
	"fmt"
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/fft"
)

const (
	// An epoch is epochSegments, spread over about epochSeconds.
	epochSegments = 256
	epochSeconds  = 0.1
	slowEpochs    = 4
)

// watch looks in the signals on the air for what only a slip would do.
//
// A channel that loses d samples is turned by 2π·f·d/rate at a frequency f from
// the centre. A narrow signal stays as coherent as before, and gives a firm,
// wrong bearing. But the turn is in one channel alone, while a transmitter that
// moves, or gives way to another, turns all of them as a plane wave does.
type watch struct {
	spectra *spectra
	views   []*view
	// One segment in stride is looked at; skipped counts the others.
	stride, skipped int
	centerHz, binHz float64
}

func newWatch(kernels fft.Kernels, config Config) *watch {
	var pairs []pair
	for i, channel := range config.Ring {
		pairs = append(pairs, pair{channel, config.Ring[(i+1)%len(config.Ring)]})
	}
	geometry := newRing(len(pairs), config.RadiusWavelengths)
	return &watch{
		spectra:  newSpectra(kernels, len(config.Serials), pairs),
		stride:   max(1, int(math.Round(config.SampleRateHz*epochSeconds/(epochSegments*bins)))),
		centerHz: config.CenterHz, binHz: config.SampleRateHz / bins,
		views: []*view{
			// Strong signals are judged quickly, before their multipath can change.
			newView(geometry, viewConfig{epochs: 1, width: 1, maxCoherence: math.Inf(1), toleranceDeg: 3}),
			newView(geometry, viewConfig{epochs: slowEpochs, width: 1, maxCoherence: 0.95, toleranceDeg: 6}),
			// A wide signal may be too weak to show in any one bin.
			newView(geometry, viewConfig{epochs: slowEpochs, width: 16, maxCoherence: 0.3, toleranceDeg: 6}),
		},
	}
}

// restart forgets the unfinished epochs, but not the signals.
func (w *watch) restart() {
	w.spectra.reset()
	for _, v := range w.views {
		v.restart()
	}
}

// observe takes frames as they leave the aligner. It returns the reason for doubting
// them, if there is one, and whether that looks like a slip and nothing else.
func (w *watch) observe(frames []byte) (doubt string, slip bool) {
	for segment := range slices.Chunk(frames, w.spectra.segmentBytes()) {
		w.skipped++
		if w.skipped < w.stride {
			continue
		}
		w.skipped = 0
		w.spectra.add(segment)
		if w.spectra.segments < epochSegments {
			continue
		}
		for _, v := range w.views {
			bin, found := v.add(w.spectra)
			if found != plausible && !slip {
				doubt = fmt.Sprintf("at %.3f MHz %s", (w.centerHz+float64(bin)*w.binHz)/1e6, found)
				slip = found != stepped
			}
		}
		w.spectra.reset()
	}
	return doubt, slip
}
