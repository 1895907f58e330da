package check

import (
	"fmt"
	"math"
	"strconv"

	"github.com/ucad-dsp/ucad/internal/antenna"
	"github.com/ucad-dsp/ucad/internal/format/units"
	"github.com/ucad-dsp/ucad/pkg/array"
)

// unambiguousScale is the highest multiple of the centre frequency that is known to have no twin.
// Beyond the search's reach, half a wavelength between a circle's neighbours is still safe.
func (r *reporter) unambiguousScale(lobes antenna.Lobes) float64 {
	if lobes.Twinned || !r.antennas.IsCircle() {
		return lobes.UnambiguousScale
	}
	return max(lobes.UnambiguousScale, 0.5/antenna.Spacing(r.model.Positions))
}

func (r *reporter) frequencies(lobes antenna.Lobes) {
	highest, qualifier := r.unambiguousScale(lobes), "at least "
	if lobes.Twinned {
		qualifier = ""
	}
	r.row("frequencies", "unambiguous up to %s%s", qualifier, r.scaled(highest))
	if lobes.SafeScale > 0 && lobes.SafeScale < 0.8*highest {
		r.row("", "above %s, side lobes pass %.0f%%, and weak signals or poor calibration will be ambiguous", r.scaled(lobes.SafeScale), 100*antenna.SafeFraction)
	}
	lowest := array.PhaseSensitivity(r.model.Positions) / antenna.MaxSensitivity
	r.row("", "below %s, 1° of phase error in the channels costs over %d° of azimuth", r.scaled(lowest), antenna.MaxSensitivity)
	if lowest > 1 {
		r.row("", "WARNING: %s", r.antennas.SizeWarning(r.centerHz))
	}
}

func (r *reporter) ambiguity(lobes antenna.Lobes) {
	lineDeg, isLine := antenna.LineAzimuthDeg(r.model.Positions)
	none := "none"
	if isLine {
		none = "none but the mirror"
	}
	switch {
	case lobes.Twinned && lobes.UnambiguousScale <= 1:
		r.row("ambiguity", "WARNING: a wrong direction scores up to %.0f%% of the right one, so some bearings will be ambiguous; use a smaller radius or more elements", 100*lobes.Highest)
	case lobes.UnambiguousScale < 1:
		r.row("ambiguity", "too large an array to survey whole; no twin within %.0f%% of the sky's width", 100*lobes.UnambiguousScale)
	default:
		r.row("ambiguity", "%s: a wrong direction scores at most %.0f%% of the right one", none, 100*lobes.Highest)
	}
	switch {
	case isLine:
		r.row("", "a line cannot tell a direction from its mirror about azimuth %.0f°, nor azimuth from elevation; estimator.sector_deg and estimator.max_elevation_deg settle that", lineDeg)
	case r.model.Coupling != nil || r.model.Table != nil:
		highest, warning := antenna.HighestOnHorizon(r.model), ""
		if highest >= antenna.TwinFraction {
			warning = "WARNING: "
		}
		r.row("", "%sas calibrated, a wrong azimuth on the horizon scores at most %.0f%%", warning, 100*highest)
	}
}

// scaled names a multiple of the centre frequency.
func (r *reporter) scaled(scale float64) string {
	radius := fmt.Sprintf("a radius of %.3g wavelengths", scale*r.radiusWavelengths)
	if r.centerHz == 0 {
		return radius
	}
	return fmt.Sprintf("%s (%s)", units.FormatHertz(significant(scale*r.centerHz, 3)), radius)
}

func (r *reporter) accuracy() {
	r.row("best accuracy", "the Cramér-Rao bound, one standard deviation for each window:")
	horizon, _ := r.bounds(0)
	azimuth, elevation := r.bounds(45)
	for _, snrDB := range []float64{0, 10, 20} {
		r.row("", "at %2.0f dB: azimuth %s on the horizon; azimuth %s and elevation %s at 45° up", snrDB, horizon.at(snrDB), azimuth.at(snrDB), elevation.at(snrDB))
	}
	if r.model.ResidualDeg > 0 {
		r.row("", "the calibration's own error adds %s° at any level", figure(r.model.ResidualDeg, 2))
	}
}

// span is the least and the greatest of a bound over all azimuths, at 0 dB.
type span struct{ leastDeg, mostDeg float64 }

func (r *reporter) bounds(elevationDeg float64) (azimuth, elevation span) {
	const stepDeg = 5
	azimuth, elevation = span{leastDeg: math.Inf(1)}, span{leastDeg: math.Inf(1)}
	// Noise is taken to be in proportion to each channel's gain.
	antennas := *r.model
	antennas.Gains = nil
	for step := range 360 / stepDeg {
		azimuthDeg, raisedDeg := antennas.Bound(array.Direction{AzimuthDeg: float64(step * stepDeg), ElevationDeg: elevationDeg}, r.config.Estimator.Snapshots, 0)
		azimuth = span{min(azimuth.leastDeg, azimuthDeg), max(azimuth.mostDeg, azimuthDeg)}
		elevation = span{min(elevation.leastDeg, raisedDeg), max(elevation.mostDeg, raisedDeg)}
	}
	return azimuth, elevation
}

func (s span) at(snrDB float64) string {
	const uselessDeg = 90
	factor := math.Pow(10, -snrDB/20)
	leastDeg, mostDeg := factor*s.leastDeg, factor*s.mostDeg
	switch {
	case !(leastDeg < uselessDeg):
		return "unknown"
	case mostDeg < 1.1*leastDeg:
		return figure((leastDeg+mostDeg)/2, 3) + "°"
	case !(mostDeg < uselessDeg):
		return figure(leastDeg, 2) + "° at best"
	}
	return figure(leastDeg, 2) + "° to " + figure(mostDeg, 2) + "°"
}

func significant(value float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'e', digits-1, 64), 64) // It reads what was just written.
	return rounded
}

// figure writes so many significant digits, without an exponent.
func figure(value float64, digits int) string {
	return strconv.FormatFloat(significant(value, digits), 'f', -1, 64)
}
