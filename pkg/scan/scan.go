// Package scan finds every transmitter in a band, and takes a bearing on each.
//
// In each window it tests short runs of a filter bank's bins for coherence
// between elements, grows each run that passes for as long as the bins keep its
// spatial signature, drops what stronger neighbours explain, and estimates a
// direction for what is left. Signatures need no geometry or calibration.
package scan

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

// MinSnapshots is the shortest window in which a bin's coherence means anything.
const MinSnapshots = 16

// Config describes a Scanner.
type Config struct {
	// Input needs a centre frequency.
	channel.Input
	BandwidthHz float64
	Snapshots   int
	// Estimator has its radius at the centre frequency. Its FalseAlarm, which
	// must be set, is the share of windows in which noise may give any signal at all.
	Estimator doa.Config
}

// Signal is one transmitter in one window.
type Signal struct {
	// Frame is where its window starts in the current stream.
	Frame int64
	// FrequencyHz is the centre of its power. BandwidthHz holds 99% of that,
	// or is the scan's if that is wider; SNRDB is taken over it.
	FrequencyHz, BandwidthHz float64
	// Power is the mean per element.
	Power float64
	doa.Result
}

// Scanner is a filter bank that reports signals. It allocates nothing after New.
type Scanner struct {
	*channel.Bank
	// Window is the number of the window under way.
	Window int64

	config    Config
	estimator *doa.Estimator
	finder    *finder
	emit      func(*Signal)
	window    covariance.Window
	signal    Signal
}

// Check refuses what New would for that many pairs, without building anything.
func (c Config) Check(pairs int) error {
	if c.Snapshots < MinSnapshots {
		return fmt.Errorf("a scan cannot tell signals from noise in %d snapshots; set snapshots to %d or more", c.Snapshots, MinSnapshots)
	}
	// Cells and segments take as much memory as two more banks' sums would, and share the budget.
	return c.bank(make([][2]int, 3*pairs)).Check()
}

func (c Config) bank(pairs [][2]int) channel.BankConfig {
	return channel.BankConfig{Input: c.Input, BandwidthHz: c.BandwidthHz, Snapshots: c.Snapshots, Pairs: pairs}
}

func (c Config) topHz() float64 { return c.CenterHz + c.SampleRateHz/2 }

// AtTop is the estimator for the band's upper edge, which serves all below it.
func (c Config) AtTop() doa.Config {
	atTop := c.Estimator
	atTop.RadiusWavelengths *= c.topHz() / c.CenterHz
	atTop.MinSNRDB = nil // The squelch applies to the SNR over the signal's bandwidth.
	return atTop
}

// New takes the estimator that AtTop describes. It calls emit for each signal
// of a window as soon as that is estimated, lowest frequency first.
func New(config Config, estimator *doa.Estimator, emit func(*Signal)) (s *Scanner, err error) {
	if err := config.Check(len(estimator.Pairs())); err != nil {
		return nil, err
	}
	s = &Scanner{config: config, estimator: estimator, emit: emit}
	var pairs [][2]int
	for _, pair := range s.estimator.Pairs() {
		pairs = append(pairs, [2]int{pair.I, pair.J})
	}
	if s.Bank, err = channel.NewBank(config.bank(pairs), s.analyse); err != nil {
		return nil, err
	}
	s.finder = newFinder(newCells(s.Bank, config.BandwidthHz, pairs), config.Estimator.FalseAlarm)
	s.window = covariance.Window{Snapshots: config.Snapshots, Pairs: make([]complex128, len(pairs)), Powers: make([]float64, config.Channels)}
	return s, nil
}

func (s *Scanner) analyse(bins *channel.Bins) {
	s.signal.Frame = bins.Frame
	segments := s.finder.find(bins)
	for _, found := range segments {
		found.frequencyHz = s.centreHz(bins, found)
	}
	slices.SortFunc(segments, func(a, b *segment) int { return cmp.Compare(a.frequencyHz, b.frequencyHz) })
	for _, found := range segments {
		if found.frequencyHz > 0 && s.estimate(bins, found) {
			s.emit(&s.signal)
		}
	}
	s.Window++
}

// sumCore leaves a segment's covariances in window, and counts its bins.
func (s *Scanner) sumCore(bins *channel.Bins, found *segment) (count int) {
	clear(s.window.Pairs)
	clear(s.window.Powers)
	for _, bin := range s.finder.binsOf(found.core) {
		addTo(s.window.Pairs, bins.Pairs[bin*len(s.window.Pairs):])
		addTo(s.window.Powers, bins.Powers[bin*len(s.window.Powers):])
		count++
	}
	return count
}

func (s *Scanner) centreHz(bins *channel.Bins, found *segment) float64 {
	s.sumCore(bins, found)
	var moment, total float64
	for position, bin := range s.finder.binsOf(found.core) {
		power := max(0, dot(s.window.Pairs, bins.Pairs[bin*len(s.window.Pairs):]))
		moment, total = moment+power*float64(position-bins.Count/2), total+power
	}
	return math.Round(s.config.CenterHz + math.Remainder(moment/total, float64(bins.Count))*bins.StepHz)
}

// estimate fills in signal, and reports whether it has a direction.
func (s *Scanner) estimate(bins *channel.Bins, found *segment) bool {
	count := s.sumCore(bins, found)
	result := s.estimator.Estimate(doa.Input{
		Window: &s.window, EffectiveSnapshots: s.Independent(count), FrequencyRatio: min(1, found.frequencyHz/s.config.topHz()),
	})
	// The bins' own width smears a signal over one more of them.
	bandwidthHz := max(s.config.BandwidthHz, math.Round(float64(found.core.length()*s.finder.pool-1)*bins.StepHz))
	result.SNRDB += 10 * math.Log10(float64(count)*bins.StepHz/bandwidthHz)
	var power float64
	for _, ofElement := range s.window.Powers {
		power += ofElement / float64(len(s.window.Powers))
	}
	s.signal.FrequencyHz, s.signal.BandwidthHz, s.signal.Power, s.signal.Result = found.frequencyHz, bandwidthHz, power, result
	squelch := s.config.Estimator.MinSNRDB
	return result.Status.HasDirection() && (squelch == nil || result.SNRDB >= *squelch)
}
