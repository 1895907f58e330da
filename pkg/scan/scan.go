// Package scan finds every transmitter in a band, and takes a bearing on each.
//
// In each window it measures the background, tests short runs of a filter bank's
// bins for more coherence than that, and grows each run that passes for as long
// as the bins keep its spatial signature. It drops what stronger signals explain
// (skirts, IQ images, the products of clipping), and estimates a direction for
// what is left. Windows are judged one by one; package track joins them over time.
package scan

import (
	"cmp"
	"fmt"
	"math"

	"github.com/ucad-dsp/ucad/internal/dsp/artefact"
	"github.com/ucad-dsp/ucad/internal/dsp/background"
	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

const (
	// MinSnapshots is the shortest window in which a bin's coherence means anything.
	MinSnapshots      = 16
	defaultFalseAlarm = 1e-3
	excerptsPerWindow = 32
)

// Config describes a Scanner.
type Config struct {
	// Input needs a format, a number of channels, a centre frequency and a sample rate.
	channel.Input
	// BandwidthHz is the width of the narrowest channel to expect.
	BandwidthHz float64
	// Snapshots, from MinSnapshots up, is a window's length in cycles of BandwidthHz.
	Snapshots int
	// Estimator describes the array at the centre frequency. Its FalseAlarm is the
	// fraction of windows in which noise may give any signal at all, and its
	// MinSNRDB applies to the SNR over each signal's bandwidth.
	Estimator doa.Config
	// NewEstimator, if set, stands in for doa.New. Its caller may so keep the
	// estimator, and ask it for the likelihood of each signal as that is emitted.
	NewEstimator func(doa.Config) (*doa.Estimator, error)
	// Rejected, if set, is told whenever something coherent is found to be no transmitter.
	Rejected func(doa.Reason)
}

// Signal is one transmitter in one window.
type Signal struct {
	// Window counts from 0, and Frame is where it starts, both since the last Reset.
	Window, Frame int64
	// FrequencyHz is the centre of its power. BandwidthHz holds 99% of that,
	// or is the scan's if that is wider; every SNRDB is taken over it.
	FrequencyHz, BandwidthHz float64
	// Power is the mean per element, with the noise; full scale is 1.
	Power float64
	// Result always has a direction.
	doa.Result
}

// Scanner is a filter bank that reports signals. Write takes whole interleaved
// frames, in pieces of any size, and Reset marks a gap between them.
//
// It serves one goroutine, and allocates nothing after New.
type Scanner struct {
	*channel.Bank

	config     Config
	estimator  *doa.Estimator
	finder     *finder
	classifier *background.Classifier
	inspector  *artefact.Inspector
	products   *artefact.Products
	fitter     *artefact.Fitter
	emit       func(*Signal)
	window     covariance.Window
	signal     Signal
}

// Check refuses what New would for an estimator of that many pairs, without building anything.
func (c Config) Check(pairs int) error {
	if c.Snapshots < MinSnapshots {
		return fmt.Errorf("a scan cannot tell signals from noise in %d snapshots; set snapshots to %d or more", c.Snapshots, MinSnapshots)
	}
	if !(c.CenterHz > 0) {
		return fmt.Errorf("a scan needs the band's centre frequency for its wavelengths, and %g Hz is none", c.CenterHz)
	}
	// Cells and segments take as much memory as two more banks' sums would, and share the budget.
	return c.bank(make([]covariance.Pair, 3*pairs)).Check()
}

func (c Config) bank(pairs []covariance.Pair) channel.BankConfig {
	return channel.BankConfig{
		Input: c.Input, BandwidthHz: c.BandwidthHz, Snapshots: c.Snapshots, Pairs: signature.BankPairs(pairs),
		Excerpts: excerptsPerWindow, ExcerptFrames: artefact.ExcerptFrames(c.SampleRateHz, c.BandwidthHz), ExcerptChannels: artefact.ExcerptChannels(c.Channels),
	}
}

func (c Config) topHz() float64 { return c.CenterHz + c.SampleRateHz/2 }

// severalSources reports whether the estimator may give more than one direction.
func (c Config) severalSources() bool {
	const fewest, most = 5, 12
	return c.Estimator.MaxSources > 1 || (c.Estimator.MaxSources == doa.AutoSources && c.Channels >= fewest && c.Channels <= most)
}

// newEstimator makes one for the band's upper edge, which serves all below it.
func (c Config) newEstimator() (*doa.Estimator, error) {
	atTop := c.Estimator.Scaled(c.topHz() / c.CenterHz)
	// The squelch applies over a signal's own bandwidth, and the bank keeps no samples.
	atTop.MinSNRDB, atTop.PairsOnly = nil, true
	if c.NewEstimator != nil {
		return c.NewEstimator(atTop)
	}
	return doa.New(atTop)
}

// New returns a Scanner that calls emit from within Write, for each signal of a
// window, lowest frequency first. The Signal is valid during the call.
func New(config Config, emit func(*Signal)) (s *Scanner, err error) {
	if err := config.Check(0); err != nil {
		return nil, err
	}
	config.Conjugate = config.Conjugate || config.Estimator.Conjugate
	config.Estimator.Conjugate = config.Conjugate
	s = &Scanner{config: config, emit: emit}
	s.estimator, err = config.newEstimator()
	if err != nil {
		return nil, err
	}
	pairs, elements := s.estimator.Pairs(), config.Estimator.Elements
	if config.Estimator.Model != nil {
		elements = len(config.Estimator.Model.Positions)
	}
	if elements != config.Channels {
		return nil, fmt.Errorf("the array has %d elements, and the stream %d channels", elements, config.Channels)
	}
	if err := config.Check(len(pairs)); err != nil {
		return nil, err
	}
	s.Bank, err = channel.NewBank(config.bank(pairs), s.analyse)
	if err != nil {
		return nil, err
	}
	detector := newDetector(newCells(s.Bank, config, pairs), cmp.Or(config.Estimator.FalseAlarm, defaultFalseAlarm))
	s.finder = newFinder(detector, config.severalSources() && !s.estimator.NeedsSamples())
	s.classifier = background.NewClassifier(config.Estimator, elements, pairs)
	s.inspector = artefact.NewInspector(s.excerpts().Stream, artefact.ExcerptFrames(config.SampleRateHz, config.BandwidthHz))
	s.products, s.fitter = artefact.NewProducts(s.Bank, pairs, config.Conjugate), artefact.NewFitter(len(pairs))
	s.window = covariance.Window{Snapshots: config.Snapshots, Pairs: make([]complex128, len(pairs)), Powers: make([]float64, elements)}
	return s, nil
}

// SetMinSNRDB replaces the Estimator's MinSNRDB. Nil lets every signal pass.
func (s *Scanner) SetMinSNRDB(minSNRDB *float64) { s.config.Estimator.MinSNRDB = minSNRDB }

// ThresholdDB is the SNR at which a signal that fills one channel is found in
// about half of the windows, in independent noise and without a squelch.
func (s *Scanner) ThresholdDB() float64 {
	const nearlyAll = 0.999
	fraction := min(nearlyAll, s.finder.leastFraction())
	return 10 * math.Log10(fraction/(1-fraction))
}
