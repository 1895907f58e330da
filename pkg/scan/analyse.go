package scan

import (
	"cmp"
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/artefact"
	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

// wideChannels is the width from which a segment may be background, or show a late echo.
const wideChannels = 3

// analyse emits the signals of one window.
func (s *Scanner) analyse(bins *channel.Bins) {
	s.signal.Window = bins.Window
	segments := s.finder.find(bins)
	for _, found := range segments {
		found.frequencyHz = s.centreHz(found)
	}
	slices.SortFunc(segments, func(a, b *segment) int { return cmp.Compare(a.frequencyHz, b.frequencyHz) })
	clipped := len(segments) > 1 && s.inspector.Clipped(s.excerpts())
	if clipped {
		s.products.Load(bins, s.inspector.Overdrive(s.excerpts()), s.fitter)
	} else if s.finder.sawBackground {
		s.reject(doa.Background)
	}
	for _, found := range segments {
		if found.frequencyHz > 0 && s.estimate(found, clipped) {
			s.emit(&s.signal)
		}
	}
}

func (s *Scanner) reject(reason doa.Reason) {
	if reason != "" && s.config.Rejected != nil {
		s.config.Rejected(reason)
	}
}

func (s *Scanner) excerpts() artefact.Excerpts {
	bins, stream := s.Bins(), s.config.Stream
	stream.Format, stream.Channels = bins.ExcerptFormat, artefact.ExcerptChannels(stream.Channels)
	return artefact.Excerpts{Stream: stream, Runs: bins.Excerpts}
}

// centreHz weighs each bin by how much of the segment's signature it holds.
func (s *Scanner) centreHz(found *segment) float64 {
	f, sums := s.finder, s.window.Pairs
	f.sumSignal(sums, s.window.Powers, found.core)
	var moment, total float64
	for position := found.core.first * f.cellBins; position < (found.core.last+1)*f.cellBins; position++ {
		bin := position & (f.bins.Count - 1)
		if bin != f.bins.Count/2 {
			power := max(0, signature.Dot(sums, f.bins.Pairs[bin*len(sums):]))
			moment += power * float64(position-f.bins.Count/2)
			total += power
		}
	}
	return math.Round(s.config.CenterHz + math.Remainder(moment/total, float64(f.bins.Count))*f.bins.StepHz)
}

// estimate fills in signal, and reports whether it is one to emit.
func (s *Scanner) estimate(found *segment, clipped bool) bool {
	f, signal := s.finder, &s.signal
	count, snapshots := f.sumSignal(s.window.Pairs, s.window.Powers, found.core)
	signal.Result = s.estimator.Estimate(doa.Input{
		Window: &s.window, EffectiveSnapshots: snapshots, FrequencyRatio: min(1, found.frequencyHz/s.config.topHz()),
	})
	if !signal.Status.HasDirection() && signal.Reason != doa.UnknownAzimuth {
		return false
	}
	signal.Frame, signal.FrequencyHz = f.bins.Frame, found.frequencyHz
	signal.Power = signature.Total(s.window.Powers) / float64(f.elements)
	// The bins' own width smears a signal over one more of them.
	signal.BandwidthHz = max(s.config.BandwidthHz, math.Round(float64(found.core.length()*f.cellBins-1)*f.bins.StepHz))
	reason := s.disqualify(found, snapshots, clipped)
	if reason != "" || !signal.Status.HasDirection() {
		s.reject(cmp.Or(reason, signal.Reason))
		return false
	}
	s.markEchoes(found)
	s.dropNeighbours(found)
	return s.applySquelch(10 * math.Log10(float64(count)*f.bins.StepHz/signal.BandwidthHz))
}

func (s *Scanner) isWide(found *segment) bool {
	return float64(found.core.length()) >= wideChannels*s.finder.perChannel
}

// disqualify says why the signal is no transmitter, or nothing if it is one.
func (s *Scanner) disqualify(found *segment, snapshots float64, clipped bool) doa.Reason {
	switch {
	case clipped && s.isProduct(found):
		return doa.Clipping
	case s.isWide(found) && s.classifier.Diffuse(&s.window, snapshots, &s.signal.Result):
		return doa.Background
	case s.isImage(found):
		return doa.Image
	}
	return ""
}

func (s *Scanner) isProduct(found *segment) bool {
	f := s.finder
	first, last := float64(found.core.first*f.cellBins), float64((found.core.last+1)*f.cellBins-1)
	band := artefact.Band{Centre: (first+last)/2 - float64(f.bins.Count/2), HalfWidth: (last - first) / 2}
	noiseEnergy := found.scatter / found.energy() * signature.Energy(s.window.Pairs)
	return s.fitter.IsProduct(s.products, band, s.window.Pairs, noiseEnergy, &s.signal.Result)
}

// isImage looks at the raw samples only where the mirror frequency is strong enough.
func (s *Scanner) isImage(found *segment) bool {
	f := s.finder
	var mirror float64
	for position := found.core.first; position <= found.core.last; position++ {
		mirror += f.totals[f.index(-position)]
		if f.cellBins > 1 {
			// Pooled cells mirror onto two.
			mirror += f.totals[f.index(-position-1)]
		}
	}
	own := signature.Fraction(&s.signal.Result) * signature.Total(s.window.Powers)
	if mirror < artefact.MinImageRejection*own {
		return false
	}
	cycles := (found.frequencyHz - s.config.CenterHz) / s.config.SampleRateHz
	if s.isWide(found) {
		cycles = float64(f.index(found.peak))/float64(len(f.all)) - 0.5
	}
	if s.config.Conjugate {
		cycles = -cycles
	}
	s.inspector.RemoveImage(s.excerpts(), cycles, s.signal.Power, &s.signal.Result)
	return s.signal.Reason == doa.Image
}

// dropNeighbours removes further sources that may be only the skirts of other segments.
func (s *Scanner) dropNeighbours(found *segment) {
	signal := &s.signal
	for signal.OtherCount > 0 {
		weakest := &signal.Others[signal.OtherCount-1]
		if weakest.Echo || !s.finder.reachable(found, found.level*signature.Ratio(weakest.SNRDB-signal.SNRDB)/2) {
			return
		}
		*weakest = doa.Source{}
		signal.OtherCount--
	}
}

// markEchoes finds those that come too late to be coherent over a wide signal's
// whole width. They still are in each cell, whose signature they turn.
func (s *Scanner) markEchoes(found *segment) {
	signal := &s.signal
	if signal.OtherCount == 0 || !s.isWide(found) {
		return
	}
	unevenness := s.finder.unevenness(found)
	for i := range signal.OtherCount {
		other := &signal.Others[i]
		other.Echo = other.Echo || unevenness > signature.Ratio(other.SNRDB-signal.SNRDB)/4
	}
}

// applySquelch turns SNRs over the segment's bins into SNRs over its bandwidth,
// drops the sources that are then too weak, and reports whether one is left.
func (s *Scanner) applySquelch(gainDB float64) bool {
	signal, squelch := &s.signal, s.config.Estimator.MinSNRDB
	signal.SNRDB += gainDB
	for i := range signal.OtherCount {
		signal.Others[i].SNRDB += gainDB
	}
	if squelch == nil {
		return true
	}
	signature.DropOthersBelow(&signal.Result, *squelch)
	return signal.SNRDB >= *squelch
}
