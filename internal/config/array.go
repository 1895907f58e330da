package config

import (
	"errors"
	"fmt"

	"github.com/ucad-dsp/ucad/internal/antenna"
	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	// MinElements is the fewest that give a bearing.
	MinElements          = 3
	maxElements          = 1024
	maxRadiusWavelengths = 100
)

// Array is the [array] table. Exactly one of the two radii is set.
type Array struct {
	Elements          int     `toml:"elements"`
	RadiusM           float64 `toml:"radius_m"`
	RadiusWavelengths float64 `toml:"radius_wavelengths"`
	Order             string  `toml:"order,lower"`
	HeadingDeg        float64 `toml:"heading_deg"`
	CalibrationPath   string  `toml:"calibration"`
}

func defaultArray() Array { return Array{Order: "ccw"} }

// Antennas is the array. A radius in wavelengths holds at the configured centre.
func (c *Config) Antennas() antenna.Array {
	return antenna.Array{
		Elements: c.Array.Elements, RadiusM: c.Array.RadiusM, RadiusWavelengths: c.Array.RadiusWavelengths,
		ReferenceHz: c.Source.CenterHz, Calibration: c.Calibration,
	}
}

// Mount is how the array sits on the map.
func (c *Config) Mount() array.Mount {
	return array.Mount{Clockwise: c.Array.Order == "cw", HeadingDeg: c.Array.HeadingDeg}
}

// Alternatives are the other ways to give the setting of a key. One replaces them all.
func Alternatives(key string) []string {
	switch key {
	case "array.radius_m":
		return []string{"array.radius_wavelengths"}
	case "array.radius_wavelengths":
		return []string{"array.radius_m"}
	}
	return nil
}

func (c *Config) validateArray() error {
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
		return errors.New("the array's radius is unknown; set array.radius_m or array.radius_wavelengths, or pass --radius-m or --radius-wavelengths")
	case a.Order != "cw" && a.Order != "ccw":
		return fmt.Errorf(`array.order is %q; use "cw" or "ccw", as the elements run when seen from above`, a.Order)
	case a.HeadingDeg < -360 || a.HeadingDeg > 360:
		return fmt.Errorf("array.heading_deg is %g; give a compass bearing between -360 and 360", a.HeadingDeg)
	case c.Calibration != nil && len(c.Calibration.GainDB) != a.Elements:
		return fmt.Errorf("the calibration has %d channels and the array %d elements; calibrate this array, or remove array.calibration", len(c.Calibration.GainDB), a.Elements)
	}
	return nil
}

func (c *Config) validateRadius() error {
	if c.Source.CenterHz == 0 && c.Array.RadiusM > 0 && !c.Source.TellsTuning {
		return errors.New("array.radius_m needs a frequency; set source.center_hz (--center-hz), or give array.radius_wavelengths instead")
	}
	if radius := c.Antennas().Circle(c.Source.CenterHz).RadiusWavelengths; radius > maxRadiusWavelengths {
		return fmt.Errorf("the array's radius is %.4g wavelengths, and the limit is %d; check the radius (metres or wavelengths) and source.center_hz (hertz)", radius, maxRadiusWavelengths)
	}
	return nil
}
