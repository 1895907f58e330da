package doa

import (
	"errors"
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
	// Calibration is each channel's complex gain, as seen after Conjugate.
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

func (c Config) validate() error {
	switch {
	case c.Elements < 3 || c.Elements > maxElements:
		return fmt.Errorf("an array has 3 to %d elements, not %d", maxElements, c.Elements)
	case c.isCircle() && !(c.RadiusWavelengths > 0 && c.RadiusWavelengths <= maxRadiusWavelengths):
		return fmt.Errorf("a radius of %g wavelengths is not above 0 and at most %d", c.RadiusWavelengths, maxRadiusWavelengths)
	case !slices.Contains([]Refine{RefineNone, RefineSubset, RefinePairs, RefineFull}, c.Refine):
		return fmt.Errorf("refine is none, subset, pairs or full, not %q", c.Refine)
	case !(c.FalseAlarm > 0 && c.FalseAlarm < 1):
		return fmt.Errorf("a false-alarm probability lies between 0 and 1, not at %g", c.FalseAlarm)
	case c.MaxSources < AutoSources || c.MaxSources > MaxSources:
		return fmt.Errorf("a window has 1 to %d sources, not %d", MaxSources, c.MaxSources)
	case !isFinite(c.Sector.FromDeg + c.Sector.ToDeg):
		return fmt.Errorf("a sector from %g° to %g° has no ends", c.Sector.FromDeg, c.Sector.ToDeg)
	case c.MaxElevationDeg != nil && !(*c.MaxElevationDeg >= 0 && *c.MaxElevationDeg <= 90):
		return fmt.Errorf("the highest elevation lies between 0° and 90°, not at %g°", *c.MaxElevationDeg)
	case len(c.Subset) < 3 || len(c.Subset) > maxSubsetSize:
		return fmt.Errorf("subset has %d elements; list 3 to %d", len(c.Subset), maxSubsetSize)
	case c.Subset[0] < 0 || c.Subset[len(c.Subset)-1] >= c.Elements:
		return fmt.Errorf("subset %v leaves the array; number its elements from 0 to %d", c.Subset, c.Elements-1)
	case len(slices.Compact(slices.Clone(c.Subset))) < len(c.Subset):
		return fmt.Errorf("subset %v repeats an element; list each once", c.Subset)
	case c.Calibration != nil && len(c.Calibration) != c.Elements:
		return fmt.Errorf("the calibration has %d channels, the array %d elements", len(c.Calibration), c.Elements)
	}
	if err := c.validateModel(); err != nil {
		return err
	}
	for n, gain := range c.gains() {
		if power := squared(gain); !(power > 0) || math.IsInf(power, 0) {
			return fmt.Errorf("the calibration of channel %d is %v, which cannot be undone", n, gain)
		}
	}
	return nil
}

func (c Config) validateModel() error {
	m, n := c.Model, c.Elements
	switch {
	case m == nil:
		return nil
	case len(m.Positions) != n:
		return fmt.Errorf("the model has %d positions, the array %d elements", len(m.Positions), n)
	case !c.isCircle() && n > maxShapeElements:
		return fmt.Errorf("an array that is no circle has at most %d elements, not %d", maxShapeElements, n)
	case m.Gains != nil && len(m.Gains) != n:
		return fmt.Errorf("the model has %d gains, the array %d elements", len(m.Gains), n)
	case m.Coupling != nil && len(m.Coupling) != n*n:
		return fmt.Errorf("the model's coupling has %d entries; %d elements need %d", len(m.Coupling), n, n*n)
	case m.Table != nil && len(m.Table) != n:
		return fmt.Errorf("the model's table has %d rows, the array %d elements", len(m.Table), n)
	case !(m.Residual >= 0 && m.ResidualDeg >= 0):
		return fmt.Errorf("the model's residuals are %g and %g°; neither can be below 0", m.Residual, m.ResidualDeg)
	}
	sum := m.Residual + m.ResidualDeg + energy(m.Coupling)
	for _, at := range m.Positions {
		sum += at.X + at.Y + at.Z
	}
	for _, series := range m.Table {
		sum += energy(series)
	}
	if !isFinite(sum) {
		return errors.New("the model holds NaN or Inf")
	}
	return nil
}
