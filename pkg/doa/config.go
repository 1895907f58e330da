package doa

import (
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
	// maxShapeElements is the most in any shape but a circle, as those take all pairs.
	maxShapeElements = 64
	// maxRadiusWavelengths leaves room for channels above the centre frequency.
	maxRadiusWavelengths = 200
)

// AutoSources as Config.MaxSources is 2 for 5 to 12 elements, and otherwise 1.
const AutoSources = -1

// Config describes an Estimator. All but one of Circle and Model may be left zero.
type Config struct {
	// Circle is the array's shape. Its radius is 0 where Model has another shape.
	array.Circle
	// Model, if set, is the array's response as seen after Conjugate. One whose
	// Residual is above 0 counts as calibrated, so that echoes are resolved.
	// Any shape but a Circle has at most 64 elements. New copies what it needs.
	Model *array.Model
	// MaxSources is the most directions to report in a window: 1 to MaxSources,
	// or AutoSources. Zero means 1.
	MaxSources int
	// PairsOnly says that there will be no Input.Correlate. A circle of up to 64
	// elements that would need it then takes all its pairs instead.
	PairsOnly bool
	// Sector limits the azimuths that are reported.
	Sector Sector
	// MaxElevationDeg, if set, limits the search to lower elevations; 0 is the horizon alone.
	MaxElevationDeg *float64
	// Refine is RefinePairs by default. It chooses among the methods for an ideal circle.
	Refine Refine
	// Subset lists the elements for RefineSubset; by default six, evenly spread.
	Subset []int
	// FalseAlarm is the fraction of noise-only windows that may get a direction; 1e-3 by default.
	FalseAlarm float64
	// MinSNRDB, if set, turns weaker signals into NoSignal.
	MinSNRDB *float64
	// Conjugate serves samples with I and Q swapped, or with the paper's sign.
	Conjugate bool
	// Calibration is each channel's complex gain, as seen after Conjugate. Without
	// a Model, it may have absorbed the coupling of the one direction that it was
	// measured from, so a wave that does not fit has its elements trusted alike.
	Calibration []complex128
	// Kernel is as in covariance.Config.
	Kernel string
}

// Scaled returns the same array at factor times the frequency. Gains, coupling and table stay as they are.
func (c Config) Scaled(factor float64) Config {
	c.RadiusWavelengths *= factor
	if c.Model != nil {
		model := *c.Model
		model.Positions = nil
		for _, at := range c.Model.Positions {
			model.Positions = append(model.Positions, array.Point{X: at.X * factor, Y: at.Y * factor, Z: at.Z * factor})
		}
		c.Model = &model
	}
	return c
}

func (c Config) withDefaults() Config {
	if c.Model != nil {
		c.Model = new(*c.Model)
		if c.Elements == 0 {
			c.Elements = len(c.Model.Positions)
		}
	}
	if c.MaxElevationDeg != nil {
		c.MaxElevationDeg = new(*c.MaxElevationDeg)
	}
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

func (c Config) isCircle() bool     { return c.RadiusWavelengths != 0 || c.Model == nil }
func (c Config) isCalibrated() bool { return c.Model != nil && c.Model.Residual > 0 }

// hasShape reports whether the array differs from an ideal circle by more than its gains.
func (c *Config) hasShape() bool {
	return c.Model != nil && (c.RadiusWavelengths == 0 || c.Model.Coupling != nil || c.Model.Table != nil)
}

func (c Config) modelOrCircle() *array.Model {
	if c.Model != nil {
		return c.Model
	}
	return c.Circle.Model()
}

// gains is the product of Calibration and the model's gains, or nil without either.
func (c Config) gains() []complex128 {
	if c.Model == nil || c.Model.Gains == nil {
		return c.Calibration
	}
	gains := slices.Clone(c.Model.Gains)
	for n, gain := range c.Calibration {
		gains[n] *= gain
	}
	return gains
}

// reported is the most directions in a Result.
func (c *Config) reported() int {
	if c.MaxSources == AutoSources && c.Elements >= minEchoElements && c.Elements <= maxCompleteElements {
		return 2
	}
	return max(1, c.MaxSources)
}

// maxRank is the most independent waves to fit. One that is left out pulls
// the others, so all but large circles fit more than they report, where they safely can.
func (c Config) maxRank() int {
	if c.reported() > 1 && (c.Elements <= maxCompleteElements || !c.isCircle()) {
		return min(MaxSources, max(c.reported(), (c.Elements-1)/2))
	}
	return c.reported()
}

// maxWaves is the most waves to fit where echoes count too, and 1 where they are not resolved.
func (c Config) maxWaves() int {
	switch {
	case !c.isCalibrated() || c.Elements < minEchoElements:
		return 1
	case c.MaxSources == AutoSources:
		return max(2, c.maxRank())
	}
	return c.maxRank()
}
