package config

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/antenna"
	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	// MinElements is the fewest that give a bearing.
	MinElements          = 3
	maxElements          = 1024
	maxPositions         = 64
	maxRadiusWavelengths = 100
	maxCoordinateM       = 1e8
)

// Array is the [array] table. Exactly one of the two radii and PositionsM is set.
type Array struct {
	Elements          int         `toml:"elements"`
	RadiusM           float64     `toml:"radius_m"`
	RadiusWavelengths float64     `toml:"radius_wavelengths"`
	PositionsM        [][]float64 `toml:"positions_m"`
	Order             string      `toml:"order,lower"`
	HeadingDeg        float64     `toml:"heading_deg"`
	CalibrationPath   string      `toml:"calibration"`
}

func defaultArray() Array { return Array{Order: "ccw"} }

// Antennas is the array. A radius in wavelengths holds at the configured centre.
func (c *Config) Antennas() antenna.Array {
	return antenna.Array{
		Elements: c.Array.Elements, RadiusM: c.Array.RadiusM, RadiusWavelengths: c.Array.RadiusWavelengths,
		PositionsM: c.Array.points(), ReferenceHz: cmp.Or(c.ReferenceHz, c.Source.CenterHz), Calibration: c.Calibration,
	}
}

// points is nil for a circle. A height left out is 0.
func (a *Array) points() (points []array.Point) {
	for _, listed := range a.PositionsM {
		var xyz [3]float64
		copy(xyz[:], listed)
		points = append(points, array.Point{X: xyz[0], Y: xyz[1], Z: xyz[2]})
	}
	return points
}

// countPositions lets a list of positions stand for the number of elements.
func (c *Config) countPositions() {
	if c.Array.PositionsM != nil && !c.Given("array.elements") {
		c.Array.Elements = len(c.Array.PositionsM)
	}
}

// givesShape reports whether the user gave a radius or positions.
func (c *Config) givesShape() bool {
	return c.Given("array.radius_m") || c.Given("array.radius_wavelengths") || c.Given("array.positions_m")
}

// shapeKey is the key that sets the array's size.
func (c *Config) shapeKey() string {
	switch {
	case c.Array.PositionsM != nil:
		return "array.positions_m"
	case c.Array.RadiusM > 0:
		return "array.radius_m"
	}
	return "array.radius_wavelengths"
}

// Mount is how the array sits on the map.
func (c *Config) Mount() array.Mount {
	return array.Mount{Clockwise: c.Array.Order == "cw", HeadingDeg: c.Array.HeadingDeg}
}

// Alternatives are the other ways to give the setting of a key. One replaces them all.
func Alternatives(key string) []string {
	switch key {
	case "array.radius_m":
		return []string{"array.radius_wavelengths", "array.positions_m"}
	case "array.radius_wavelengths":
		return []string{"array.radius_m", "array.positions_m"}
	case "array.positions_m":
		return []string{"array.radius_m", "array.radius_wavelengths", "array.elements"}
	}
	return nil
}

func (c *Config) validateArray() error {
	a := &c.Array
	validateShape := c.validateCircle
	if a.PositionsM != nil {
		validateShape = c.validatePositions
	}
	if err := validateShape(); err != nil {
		return err
	}
	switch {
	case a.Order != "cw" && a.Order != "ccw":
		return fmt.Errorf(`array.order is %q; use "cw" or "ccw", as the elements run when seen from above`, a.Order)
	case a.HeadingDeg < -360 || a.HeadingDeg > 360:
		return fmt.Errorf("array.heading_deg is %g; give a compass bearing between -360 and 360", a.HeadingDeg)
	}
	return nil
}

func (c *Config) validateCircle() error {
	a := &c.Array
	switch {
	case a.Elements == 0 && !c.Given("array.elements"):
		return errors.New("the number of elements is unknown; set array.elements, or pass --elements")
	case a.Elements < MinElements || a.Elements > maxElements:
		return fmt.Errorf("array.elements is %d; the limits are %d to %d", a.Elements, MinElements, maxElements)
	case c.Given("array.radius_m") && c.Given("array.radius_wavelengths"):
		return errors.New("array.radius_m and array.radius_wavelengths are both set; keep one")
	case c.Given("array.radius_m") && a.RadiusM <= 0, a.RadiusM < 0:
		return fmt.Errorf("array.radius_m is %g; it must be above 0", a.RadiusM)
	case c.Given("array.radius_wavelengths") && a.RadiusWavelengths <= 0, a.RadiusWavelengths < 0:
		return fmt.Errorf("array.radius_wavelengths is %g; it must be above 0", a.RadiusWavelengths)
	case a.RadiusM == 0 && a.RadiusWavelengths == 0:
		return errors.New("the array's radius is unknown; set array.radius_m, array.radius_wavelengths or array.positions_m, or pass --radius-m or --radius-wavelengths")
	}
	return nil
}

func (c *Config) validatePositions() error {
	a := &c.Array
	if c.Given("array.radius_m") || c.Given("array.radius_wavelengths") {
		return errors.New("array.positions_m and a radius are both set; keep one")
	}
	if err := a.checkPositions(); err != nil {
		return err
	}
	// A driver may have filled in a circle of its own.
	c.countPositions()
	a.RadiusM, a.RadiusWavelengths = 0, 0
	if a.Elements != len(a.PositionsM) {
		return fmt.Errorf("array.elements is %d, but array.positions_m lists %d; remove array.elements", a.Elements, len(a.PositionsM))
	}
	return nil
}

// checkPositions passes a circle, which has none.
func (a *Array) checkPositions() error {
	if a.PositionsM == nil {
		return nil
	}
	if count := len(a.PositionsM); count < MinElements || count > maxPositions {
		return fmt.Errorf("array.positions_m lists %d elements; the limits are %d to %d, and only a circle can have more", count, MinElements, maxPositions)
	}
	points := a.points()
	for n, listed := range a.PositionsM {
		if len(listed) != 2 && len(listed) != 3 {
			return fmt.Errorf("array.positions_m[%d] has %d coordinates; write [x, y] or [x, y, z], in metres", n, len(listed))
		}
		if points[n].Distance(array.Point{}) > maxCoordinateM {
			return fmt.Errorf("array.positions_m[%d] lies %g m from the origin, which is not on Earth; give metres", n, max(slices.Max(listed), -slices.Min(listed)))
		}
		if first := slices.Index(points, points[n]); first < n {
			return fmt.Errorf("array.positions_m puts elements %d and %d in the same place", first, n)
		}
	}
	if !slices.ContainsFunc(points, func(at array.Point) bool { return at.X != points[0].X || at.Y != points[0].Y }) {
		return errors.New("array.positions_m puts every element above the same spot, which tells no azimuth; write [x, y, z], with z up")
	}
	return nil
}

// validateRadius runs once the driver has settled the frequency.
func (c *Config) validateRadius() error {
	centerHz := c.Source.CenterHz
	if centerHz == 0 && c.Array.RadiusWavelengths == 0 && !c.Source.TellsTuning {
		remedy := "set source.center_hz (--center-hz)"
		if c.Array.RadiusM > 0 {
			remedy += ", or give array.radius_wavelengths instead"
		}
		return fmt.Errorf("%s needs a frequency; %s", c.shapeKey(), remedy)
	}
	radius := c.Antennas().Circle(centerHz).RadiusWavelengths
	if !(radius <= maxRadiusWavelengths) {
		// Rounding up keeps the figure apart from the limit.
		return fmt.Errorf("the array's radius is %.6g wavelengths, which is over the limit of %d; check the units of %s and source.center_hz",
			math.Ceil(100*radius)/100, maxRadiusWavelengths, c.shapeKey())
	}
	if err := c.Antennas().CheckCalibration(); err != nil {
		return err
	}
	c.warnOfSlips()
	return nil
}
