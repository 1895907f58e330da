package antenna_test

import (
	"math"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/antenna"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/calibration"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

// metreHz has a wavelength of one metre.
const metreHz = array.SpeedOfLightMPerS

const (
	gains   = "frequency_hz = 299792458\ngain_db = [0, 0, 0]\nphase_deg = [0, 90, 0]\n"
	coupled = "format_version = 2\nfrequencies = 1\n[[frequency]]\n" + gains + "radius_wavelengths = 0.25\nring_coupling = [1, 0, 0.2, 0]\nresidual = 1e-5\nresidual_deg = 0.1"
)

func parse(t *testing.T, text string) *calibration.Set {
	t.Helper()
	set, err := calibration.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func TestTheEstimatorGetsTheArrayAtItsFrequency(t *testing.T) {
	estimator := func(a antenna.Array) doa.Config {
		a.Elements = 3
		settings, err := a.Estimator(doa.Config{}, 1.005*metreHz)
		if err != nil {
			t.Fatal(err)
		}
		return settings
	}
	if got := estimator(antenna.Array{RadiusWavelengths: 1, ReferenceHz: metreHz, Calibration: parse(t, "format_version = 1\n"+gains)}); got.Model != nil || len(got.Calibration) != 3 || math.Abs(got.RadiusWavelengths-1.005) > 1e-9 {
		t.Errorf("version 1: %+v", got)
	}
	if got := estimator(antenna.Array{RadiusM: 0.25, Calibration: parse(t, coupled)}); got.Calibration != nil || len(got.Model.Coupling) != 9 || got.Model.Positions[0].X != got.RadiusWavelengths {
		t.Errorf("coupled: %+v", got)
	}
	if got := estimator(antenna.Array{PositionsM: []array.Point{{X: 10}, {X: 13}, {X: 10, Y: 3}}}); got.RadiusWavelengths != 0 || got.Model.Positions[1].Distance(array.Point{X: 2.01, Y: -1.005}) > 1e-9 {
		t.Errorf("listed: %+v", got.Model)
	}
}

func TestACalibrationIsCheckedAtItsOwnFrequency(t *testing.T) {
	for _, c := range []struct {
		antenna.Array
		sound bool
	}{
		{antenna.Array{RadiusM: 0.25, ReferenceHz: 2 * metreHz}, true},
		{antenna.Array{RadiusM: 0.3, ReferenceHz: 2 * metreHz}, false},
		{antenna.Array{RadiusWavelengths: 0.25}, true},
		{antenna.Array{RadiusWavelengths: 0.3, ReferenceHz: metreHz}, false},
		// Here the band is the better complaint.
		{antenna.Array{RadiusWavelengths: 0.25, ReferenceHz: 2 * metreHz}, true},
	} {
		c.Elements, c.Calibration = 3, parse(t, coupled)
		if err := c.CheckCalibration(); (err == nil) != c.sound {
			t.Errorf("%+v: %v", c.Array, err)
		}
	}
}

// Four elements have a twin once neighbours are half a wavelength apart, at a radius of 0.354; a line too.
func TestSizeWarningsFollowTheGeometry(t *testing.T) {
	line := func(spacingM float64) []array.Point {
		return []array.Point{{}, {X: spacingM, Y: 0}, {X: 2 * spacingM}, {X: 3 * spacingM}}
	}
	for _, c := range []struct {
		antenna.Array
		want string
	}{
		{antenna.Array{Elements: 4, RadiusM: 0.33}, ""},
		{antenna.Array{Elements: 4, RadiusM: 0.36}, "too large"},
		{antenna.Array{Elements: 4, RadiusM: 0.06}, ""},
		{antenna.Array{Elements: 4, RadiusM: 0.05}, "too small"},
		{antenna.Array{Elements: 120, RadiusM: 9.5}, ""},
		{antenna.Array{Elements: 64, RadiusM: 30}, "too large"},
		{antenna.Array{Elements: 4, PositionsM: line(0.45)}, ""},
		{antenna.Array{Elements: 4, PositionsM: line(0.52)}, "too large"},
	} {
		if got := c.SizeWarning(metreHz); !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%+v: %q", c.Array, got)
		}
	}
}

// Elements that hear their opposites as well as themselves cannot tell front from back.
func TestCouplingCanMakeATwin(t *testing.T) {
	model := array.Circle{Elements: 4, RadiusWavelengths: 0.2}.Model()
	before := antenna.HighestOnHorizon(model)
	model.Coupling = []complex128{1, 0, 1, 0, 0, 1, 0, 1, 1, 0, 1, 0, 0, 1, 0, 1}
	if after := antenna.HighestOnHorizon(model); before > 0.1 || after < 0.999 {
		t.Errorf("%g before, %g after", before, after)
	}
}
