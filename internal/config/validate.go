package config

import (
	"errors"
	"fmt"

	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	minElements          = 3
	maxElements          = 1024
	maxRadiusWavelengths = 100
	maxSnapshots         = 1 << 24
	// MaxWindowBytes bounds the samples that refine = "full" keeps, over all channels.
	MaxWindowBytes = 1 << 30
)

func (c *Config) validate() error {
	driver, err := c.driver()
	if err != nil {
		return err
	}
	if c.Array.Elements == 0 && !c.Given("array.elements") {
		c.Array.Elements = len(c.Source.ChannelMap)
	}
	driver.fillDefaults()
	for _, check := range []func() error{
		c.validateArray, c.validateSource, driver.validate, c.validateRadius,
		c.validateEstimator, c.validateChannels, c.validateStation,
	} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

func (c *Config) validateArray() error {
	a := &c.Array
	switch {
	case a.Elements == 0 && !c.Given("array.elements"):
		return errors.New("the number of elements is unknown; set array.elements, or pass --elements")
	case a.Elements < minElements || a.Elements > maxElements:
		return fmt.Errorf("array.elements is %d; the limits are %d to %d", a.Elements, minElements, maxElements)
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
	if c.Source.CenterHz == 0 && c.Array.RadiusM > 0 && !c.Source.tellsTuning() {
		return errors.New("array.radius_m needs a frequency; set source.center_hz (--center-hz), or give array.radius_wavelengths instead")
	}
	if radius := c.Circle(c.Source.CenterHz, 0).RadiusWavelengths; radius > maxRadiusWavelengths {
		return fmt.Errorf("the array's radius is %.4g wavelengths, and the limit is %d; check the radius (metres or wavelengths) and source.center_hz (hertz)", radius, maxRadiusWavelengths)
	}
	return nil
}

func (c *Config) validateEstimator() error {
	e := &c.Estimator
	switch {
	case e.Snapshots < 1 || e.Snapshots > maxSnapshots:
		return fmt.Errorf("estimator.snapshots is %d; the limits are 1 to %d (2^24)", e.Snapshots, maxSnapshots)
	case e.FalseAlarm < 1e-15 || e.FalseAlarm > 0.5:
		return fmt.Errorf("estimator.false_alarm is %g; give a probability from 1e-15 to 0.5", e.FalseAlarm)
	case e.Snapshots == 1 && c.Source.RemoveDC:
		return errors.New("source.remove_dc leaves nothing of a single snapshot; raise estimator.snapshots")
	}
	circle := c.Circle(c.Source.CenterHz, 0)
	if c.Source.CenterHz == 0 && circle.RadiusWavelengths == 0 {
		circle.RadiusWavelengths = 0.25 // Any will do, until the source tells its frequency.
	}
	estimator, err := doa.New(c.DOA(circle))
	if err != nil {
		return fmt.Errorf("[estimator]: %w", err)
	}
	if estimator.NeedsSamples() {
		return c.CheckWindowBytes(c.Source.Format)
	}
	return nil
}

// CheckWindowBytes refuses windows of that input format that are too large to
// keep for a second pass.
func (c *Config) CheckWindowBytes(format iq.Format) error {
	sampleBytes := format.SampleBytes()
	if !c.WholeBand() {
		sampleBytes = iq.CF32LE.SampleBytes() * len(c.Channels)
	}
	if size := int64(c.Estimator.Snapshots) * int64(c.Array.Elements*sampleBytes); size > MaxWindowBytes {
		return fmt.Errorf(`refine = "full" would keep %d MiB of samples in memory, and the limit is %d MiB; lower estimator.snapshots, or use refine = "pairs"`, size>>20, MaxWindowBytes>>20)
	}
	return nil
}
