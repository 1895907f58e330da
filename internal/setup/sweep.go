package setup

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/config"
)

const (
	defaultDwellS          = 0.5
	defaultScanBandwidthHz = 12500
	maxSweepBands          = 4096
	// groupSpan is the share of the rate that targets of one visit may span. It leaves room to dodge DC.
	groupSpan = 0.7
)

// completeSweep fills in what a [sweep] table leaves out, and checks it.
func completeSweep(c *config.Config) error {
	sweep := *c.Sweep
	if !c.Given("sweep.dwell_s") {
		sweep.DwellS = defaultDwellS
	}
	c.Sweep = &sweep
	if sweep.Searches() && c.Scan == nil {
		c.Scan = &config.Scan{BandwidthHz: defaultScanBandwidthHz}
	}
	switch err := sweep.Validate(); {
	case err != nil:
		return err
	case !c.Source.Tunable:
		return fmt.Errorf("the %s driver cannot tune, so it cannot sweep; remove [sweep]", c.Source.Driver)
	case !sweep.Searches() && len(c.Channels) == 0:
		return errors.New("[sweep] has nothing to visit; set sweep.start_hz and sweep.stop_hz, or sweep.frequencies_hz, or list channels")
	}
	return nil
}

// SweepPasses are the centres that a sweep visits, pass by pass and each in rising
// order. It is empty without a sweep, or while the rate is unknown.
func SweepPasses(c *config.Config, rateHz float64) ([][]float64, error) {
	if c.Sweep == nil || rateHz <= 0 {
		return nil, nil
	}
	targets := slices.Clone(c.Channels)
	for _, frequencyHz := range c.Sweep.FrequenciesHz {
		targets = append(targets, config.Channel{FrequencyHz: frequencyHz, BandwidthHz: c.Scan.BandwidthHz})
	}
	passes, err := rangePasses(c, rateHz)
	if err != nil {
		return nil, err
	}
	for i, pass := range passes {
		unheard := slices.DeleteFunc(slices.Clone(targets), func(target config.Channel) bool {
			return slices.ContainsFunc(pass, func(centerHz float64) bool {
				return holds([]config.Channel{target}, centerHz, usableEdge*rateHz) && math.Abs(target.FrequencyHz-centerHz) > filterReach*target.BandwidthHz
			})
		})
		more, err := groupCenters(unheard, rateHz)
		if err != nil {
			return nil, err
		}
		passes[i] = append(pass, more...)
		slices.Sort(passes[i])
	}
	return passes, nil
}

// rangePasses tile the range with the flat part of the band. The scan is deaf to a
// carrier at the very centre, so every other pass is shifted by a channel.
func rangePasses(c *config.Config, rateHz float64) ([][]float64, error) {
	spanHz := c.Sweep.StopHz - c.Sweep.StartHz
	if spanHz == 0 {
		return [][]float64{nil}, nil
	}
	bands := math.Ceil(spanHz / (2 * flatEdge * rateHz))
	if bands > maxSweepBands {
		return nil, fmt.Errorf("the sweep would take %.0f bands, and the limit is %d; narrow it, or raise source.sample_rate_hz", bands, maxSweepBands)
	}
	shiftHz := min(c.Scan.BandwidthHz, (usableEdge-flatEdge)*rateHz)
	var even, odd []float64
	for band := range int(bands) {
		centerHz := c.Sweep.StartHz + (float64(band)+0.5)*spanHz/bands
		even, odd = append(even, math.Round(centerHz)), append(odd, math.Round(centerHz+shiftHz))
	}
	return [][]float64{even, odd}, nil
}

// groupCenters hear the targets in few visits.
func groupCenters(targets []config.Channel, rateHz float64) (centers []float64, err error) {
	slices.SortFunc(targets, func(a, b config.Channel) int { return cmp.Compare(a.FrequencyHz, b.FrequencyHz) })
	for len(targets) > 0 {
		size := 1
		for size < len(targets) {
			lowHz, highHz := extent(targets[:size+1])
			if highHz-lowHz > groupSpan*rateHz {
				break
			}
			size++
		}
		centerHz, err := pickCenter(targets[:size], rateHz)
		if err != nil {
			return nil, errors.New("a channel is wider than the band; narrow it, or raise source.sample_rate_hz")
		}
		centers, targets = append(centers, centerHz), targets[size:]
	}
	return centers, nil
}
