package doa

import (
	"fmt"
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/array"
)

// Refine is what follows the coarse estimate.
type Refine string

const (
	// RefineNone stops at the paper's Algorithm 1, where it applies.
	RefineNone Refine = "none"
	// RefineSubset is the paper's Algorithm 2: maximum likelihood on a few elements.
	RefineSubset Refine = "subset"
	// RefinePairs takes Newton steps on the accumulated pairs.
	RefinePairs Refine = "pairs"
	// RefineFull is whole-array maximum likelihood, by further passes over the window.
	RefineFull Refine = "full"
)

const (
	defaultFalseAlarm = 1e-3
	defaultSubsetSize = 6
	maxSubsetSize     = 64
	maxElements       = 1024
	// maxRadiusWavelengths leaves room for channels above the centre frequency.
	maxRadiusWavelengths = 200
)

// Config describes an Estimator. All but Circle may be left zero.
type Config struct {
	array.Circle
	// Refine is RefinePairs by default.
	Refine Refine
	// Subset lists the elements for RefineSubset; by default six, evenly spread.
	Subset []int
	// FalseAlarm is the share of noise-only windows that may get a direction; 1e-3 by default.
	FalseAlarm float64
	// MinSNRDB, if set, turns weaker signals into NoSignal.
	MinSNRDB *float64
	// Conjugate serves samples with I and Q swapped, or with the paper's sign.
	Conjugate bool
	// Calibration is each channel's complex gain, as seen after Conjugate.
	Calibration []complex128
	// Kernel is as in covariance.Config.
	Kernel string
}

func (c Config) withDefaults() Config {
	if c.Refine == "" {
		c.Refine = RefinePairs
	}
	if c.FalseAlarm == 0 {
		c.FalseAlarm = defaultFalseAlarm
	}
	if len(c.Subset) == 0 {
		size := min(c.Elements, defaultSubsetSize)
		c.Subset = nil
		for k := range size {
			c.Subset = append(c.Subset, (k+1)*c.Elements/size-1)
		}
	}
	c.Subset = slices.Sorted(slices.Values(c.Subset))
	return c
}

func (c Config) validate() error {
	switch {
	case c.Elements < 3 || c.Elements > maxElements:
		return fmt.Errorf("an array has 3 to %d elements, not %d", maxElements, c.Elements)
	case !(c.RadiusWavelengths > 0 && c.RadiusWavelengths <= maxRadiusWavelengths):
		return fmt.Errorf("a radius of %g wavelengths is not above 0 and at most %d", c.RadiusWavelengths, maxRadiusWavelengths)
	case !slices.Contains([]Refine{RefineNone, RefineSubset, RefinePairs, RefineFull}, c.Refine):
		return fmt.Errorf("refine is none, subset, pairs or full, not %q", c.Refine)
	case !(c.FalseAlarm > 0 && c.FalseAlarm < 1):
		return fmt.Errorf("a false-alarm probability lies between 0 and 1, not at %g", c.FalseAlarm)
	case len(c.Subset) < 3 || len(c.Subset) > maxSubsetSize:
		return fmt.Errorf("subset has %d elements; list 3 to %d", len(c.Subset), maxSubsetSize)
	case c.Subset[0] < 0 || c.Subset[len(c.Subset)-1] >= c.Elements:
		return fmt.Errorf("subset %v leaves the array; number its elements from 0 to %d", c.Subset, c.Elements-1)
	case len(slices.Compact(slices.Clone(c.Subset))) < len(c.Subset):
		return fmt.Errorf("subset %v repeats an element; list each once", c.Subset)
	case c.Calibration != nil && len(c.Calibration) != c.Elements:
		return fmt.Errorf("the calibration has %d channels, the array %d elements", len(c.Calibration), c.Elements)
	}
	for n, gain := range c.Calibration {
		if power := squared(gain); !(power > 0) || math.IsInf(power, 0) {
			return fmt.Errorf("the calibration of channel %d is %v, which cannot be undone", n, gain)
		}
	}
	return nil
}
