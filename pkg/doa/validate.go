package doa

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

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
