package source

import (
	"fmt"
	"math"
	"slices"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/recording"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/frontend/file"
)

// addShape puts the recording's standard geometry among its keys. It wins over
// the stored settings, as other tools may have corrected it.
func addShape(c *config.Config, recorded map[string]any, info file.Info) error {
	givesRadius := c.Given("array.radius_m") || c.Given("array.radius_wavelengths")
	givesShape := givesRadius || c.Given(recording.PositionsKey)
	storesShape := recorded["array.radius_m"] != nil || recorded["array.radius_wavelengths"] != nil || recorded[recording.PositionsKey] != nil
	switch {
	case info.Geometry != nil:
		addCircle(recorded, info.Geometry, info.CenterHz)
	case info.GeometryErr != nil && givesRadius:
		c.Warnf("%v; the configured circle wins", info.GeometryErr)
	case info.PositionsM != nil:
		addPositions(c, recorded, info.PositionsM)
	case info.GeometryErr != nil && givesShape:
		c.Warnf("%v; the configured positions win", info.GeometryErr)
	case info.GeometryErr != nil:
		return fmt.Errorf("%w; give the array yourself, with array.radius_m and array.order or with array.positions_m", info.GeometryErr)
	case info.Unfit != "" && !givesShape && !storesShape:
		return fmt.Errorf("%s holds no samples fit for a bearing: %s; record again once the receiver is calibrated", c.Source.Paths[0], info.Unfit)
	}
	return nil
}

// addCircle keeps a stored setting that agrees, because it is exact.
func addCircle(recorded map[string]any, geometry *file.Geometry, centerHz float64) {
	number := func(key string) float64 {
		value, _ := recorded[key].(float64)
		return value
	}
	storedM := number("array.radius_m")
	if storedM == 0 && centerHz > 0 {
		storedM = number("array.radius_wavelengths") * array.SpeedOfLightMPerS / centerHz
	}
	if math.Abs(storedM-geometry.RadiusM) > 1e-9 {
		recorded["array.radius_m"] = geometry.RadiusM
		delete(recorded, "array.radius_wavelengths")
	}
	recorded["array.order"] = "ccw"
	if geometry.Clockwise {
		recorded["array.order"] = "cw"
	}
	_, stored := recorded["array.heading_deg"]
	differs := math.Abs(array.DifferenceDeg(number("array.heading_deg"), geometry.HeadingDeg)) > 1e-5
	if differs || geometry.HasHeading && !stored {
		recorded["array.heading_deg"] = geometry.HeadingDeg
	}
}

// addPositions mirrors SigMF's y, which points left, where azimuth is to run
// clockwise. Either way the compass bearings are the same.
func addPositions(c *config.Config, recorded map[string]any, positionsM [][3]float64) {
	clockwise := recorded["array.order"] == "cw"
	if c.Given("array.order") {
		clockwise = c.Array.Order == "cw"
	}
	var rows [][]float64
	for _, at := range positionsM {
		if clockwise {
			at[1] = 0 - at[1] // Unlike -at[1], this keeps 0 from becoming -0.
		}
		rows = append(rows, slices.Clone(at[:]))
	}
	recorded[recording.PositionsKey] = rows
	delete(recorded, "array.radius_m")
	delete(recorded, "array.radius_wavelengths")
}
