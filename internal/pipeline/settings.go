package pipeline

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/ucad-dsp/ucad/internal/antenna"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/scan"
)

// maxCompletePairs is all the pairs of twelve elements.
const maxCompletePairs = 66

// Settings decide what records a stream yields.
type Settings struct {
	Antennas antenna.Array
	Mount    array.Mount
	// FixedHeading makes Mount win over a heading that comes with the samples.
	FixedHeading bool
	// Station names the receiver, and Position is where it stands unless the samples say.
	Station  string
	Position iq.Position
	// Estimator lacks the array, which Antennas adds for each frequency.
	Estimator doa.Config
	Snapshots int
	// RemoveDC subtracts each window's mean. DCChosen says that the user set it, either way.
	RemoveDC, DCChosen bool
	// With neither Channels nor a scan, the whole band is the one channel.
	Channels []channel.Channel
	// ScanBandwidthHz is 0 for no scan.
	ScanBandwidthHz float64
	// MayRest accepts channels outside the band, for a receiver that moves. They rest until it holds them.
	MayRest bool
	// Cores is the most that work at once; 0 for all. Only New reads it.
	Cores int
}

func (s *Settings) scans() bool     { return s.ScanBandwidthHz > 0 }
func (s *Settings) wholeBand() bool { return len(s.Channels) == 0 && !s.scans() }

// shortestWindowFrames is the fewest frames of a stream that can give a record.
func (s *Settings) shortestWindowFrames(stream iq.Stream) int64 {
	if s.wholeBand() {
		return int64(s.Snapshots)
	}
	widestHz := s.ScanBandwidthHz
	for _, listed := range s.Channels {
		widestHz = max(widestHz, listed.BandwidthHz)
	}
	return int64(float64(s.Snapshots) * stream.SampleRateHz / widestHz)
}

// band is a stream as the channel filters read it.
func (s *Settings) band(stream iq.Stream) channel.Input {
	return channel.Input{Stream: stream, Conjugate: s.Estimator.Conjugate, Kernel: s.Estimator.Kernel}
}

// scanning lacks the scan's estimator.
func (s *Settings) scanning(stream iq.Stream) scan.Config {
	return scan.Config{Input: s.band(stream), BandwidthHz: s.ScanBandwidthHz, Snapshots: s.Snapshots}
}

// Check refuses settings that cannot serve the expected stream, without building
// its filters. With tunedLater, an unknown centre or rate is left to the first block.
func (s *Settings) Check(stream iq.Stream, tunedLater bool) error {
	if err := s.checkEstimator(stream); err != nil {
		return err
	}
	if s.wholeBand() {
		return nil
	}
	err := checkTuned(stream)
	switch {
	case err == nil:
		stream.Format = cmp.Or(stream.Format, iq.CF32LE)
		return s.checkBand(stream)
	case tunedLater:
		return nil
	}
	return err
}

func (s *Settings) checkEstimator(stream iq.Stream) error {
	// Any frequency will do, until the source tells its own.
	const anyFrequencyHz = 100e6
	settings, err := s.Antennas.Estimator(s.Estimator, cmp.Or(stream.CenterHz, anyFrequencyHz))
	if err != nil {
		return err
	}
	estimator, err := doa.New(settings)
	if err != nil {
		return fmt.Errorf("[estimator]: %w", err)
	}
	if estimator.NeedsSamples() {
		return s.checkWindowBytes(stream)
	}
	return nil
}

// checkWindowBytes refuses windows that are too large to keep for a second pass.
func (s *Settings) checkWindowBytes(stream iq.Stream) error {
	sampleBytes := stream.Format.SampleBytes()
	if !s.wholeBand() {
		sampleBytes = iq.CF32LE.SampleBytes() * len(s.Channels)
	}
	size := int64(s.Snapshots) * int64(stream.Channels*sampleBytes)
	if size > maxWindowBytes {
		return fmt.Errorf(`refine = "full" would keep %d MiB of samples in memory, and the limit is %d MiB; lower estimator.snapshots, or use refine = "pairs"`, size>>20, maxWindowBytes>>20)
	}
	return nil
}

// checkTuned refuses a stream in which no frequency can be found.
func checkTuned(stream iq.Stream) error {
	if stream.CenterHz == 0 || stream.SampleRateHz == 0 {
		return errors.New("channels and scans need the band's centre and width; set source.center_hz and source.sample_rate_hz, or pass --center-hz and --sample-rate-hz")
	}
	return nil
}

func (s *Settings) checkBand(stream iq.Stream) error {
	if s.scans() {
		// No array needs more pairs than this, but for a subset's.
		pairs := max(stream.Channels, min(stream.Channels*(stream.Channels-1)/2, maxCompletePairs))
		if err := s.scanning(stream).Check(pairs); err != nil {
			return fmt.Errorf("[scan]: %w", err)
		}
	}
	channels := s.Channels
	if s.MayRest {
		// Any may come into the band, where its place does not bear on its cost.
		channels = slices.Clone(channels)
		for i := range channels {
			channels[i].FrequencyHz = stream.CenterHz
		}
	}
	if len(channels) == 0 {
		return nil
	}
	if err := channel.Check(s.band(stream), channels); err != nil {
		return fmt.Errorf("[[channel]]: %w", err)
	}
	return s.checkEstimatorBytes(stream, channels)
}

// checkEstimatorBytes builds the estimator of the highest channel, which is the largest.
func (s *Settings) checkEstimatorBytes(stream iq.Stream, channels []channel.Channel) error {
	highest := slices.MaxFunc(channels, func(a, b channel.Channel) int { return cmp.Compare(a.FrequencyHz, b.FrequencyHz) })
	b := newSilentBuilder(*s, stream).forWindows(highest.BandwidthHz)
	w, err := b.newWindower(b.listedConfig(highest))
	if err != nil {
		return fmt.Errorf("[[channel]]: %w", err)
	}
	size := footprint(w)
	if w.estimator.NeedsSamples() {
		size -= cap(w.carry) // checkWindowBytes has counted it.
	}
	if size*len(channels) > maxEstimatorBytes {
		return fmt.Errorf("[[channel]]: the estimators of %d channels on %d elements need %d MiB, and the limit is %d MiB; list at most %d, or let [scan] find them",
			len(channels), stream.Channels, size*len(channels)>>20, maxEstimatorBytes>>20, maxEstimatorBytes/size)
	}
	return nil
}
