package calibration

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	maxUnexplained   = 0.01
	maxPhaseSigmaDeg = 1.0
	// maxShotWarnings keeps a long drive from filling the screen.
	maxShotWarnings = 6
	// noticeableResidual costs a small ring about half a degree.
	noticeableResidual = 1e-3
	// poorResidual is phases that are 16° wrong, RMS.
	poorResidual = 0.08
	// negligibleDeg of error is not worth a warning.
	negligibleDeg = 0.1
	// unequalDeg between two channels belies Config.Aligned.
	unequalDeg = 20
)

func (c *calibrator) warn(format string, args ...any) {
	c.result.Warnings = append(c.result.Warnings, fmt.Sprintf(format, args...))
}

func (c *calibrator) warnOfShots() {
	for i, shot := range c.shots {
		if shot.Front.Unexplained > maxUnexplained {
			c.warn("%s: %.0f%% of its signal is not from one still source; look for a second transmitter or a DC spike (--channel, --remove-dc)", shot.Name, 100*shot.Front.Unexplained)
		}
		if sigmaDeg := math.Sqrt(c.raw[i].meanNoise()/2) * 180 / math.Pi; sigmaDeg > maxPhaseSigmaDeg {
			c.warn("%s: noise leaves the phases uncertain by %.1f°; use a stronger source or a longer recording", shot.Name, sigmaDeg)
		}
	}
	if more := len(c.result.Warnings) - maxShotWarnings; more > 1 {
		c.result.Warnings = c.result.Warnings[:maxShotWarnings]
		c.warn("%d more warnings of this kind are not shown", more)
	}
	if dead := deadElements(c.raw); len(dead) > 0 {
		c.warn("channels %s did not hear the source, and are left uncorrected; calibrate again once they are repaired", formatInts(dead))
	}
}

// warnOfOneDirection also asks whether equal receivers and coupled antennas explain
// the shot. If they do, the gains have taken in that coupling, at a cost that can be told.
func (c *calibrator) warnOfOneDirection() {
	azimuthDeg := c.raw[0].from.AzimuthDeg
	next := fmt.Sprintf("record the transmitter at azimuths near %.0f° and %.0f° too, and calibrate from all three", array.WrapDeg(azimuthDeg+100), array.WrapDeg(azimuthDeg+230))
	best := likeliest(fitKnown(c.geometry.hypotheses(equalGains, similarGains), c.raw, newMatcher(c.geometry.typicalAntennas(), c.raw)))
	if best.antennas != coupledAntennas || best.modelVariance > 0.01 {
		c.warn("one direction cannot tell the channels' gains from the antennas' coupling, so on real antennas this calibration can be worse than none in other directions; %s, or pass --aligned if the receivers and cables are equal", next)
		return
	}
	truth := best.guess(best.values).response
	_, noneDeg := modelErrors(&array.Model{Positions: c.geometry.positions}, truth, 0)
	c.model.Residual, c.model.ResidualDeg = modelErrors(c.model, truth, 0)
	c.result.UncalibratedDeg = noneDeg
	c.warn("one direction cannot tell the channels' gains from the antennas' coupling, and this recording looks like equal receivers with coupled antennas, "+
		"for which this calibration is worse than none: %.2g° RMS against %.2g°; pass --aligned if the receivers and cables are equal, or else %s", c.model.ResidualDeg, noneDeg, next)
}

// describe says what the chosen model holds and lacks, and warns where it is not to be trusted.
func (c *calibrator) describe(best *parametricFit, chosen assessment) {
	located := best.located()
	// A few shots say less of the error all round than the model does.
	if len(located) < minTableShots {
		whole := *c.model
		whole.Gains = c.gains()
		_, c.result.UncalibratedDeg = modelErrors(&array.Model{Positions: whole.Positions}, responseOf(&whole), meanElevationDeg(located))
	}
	c.describeGains(best)
	c.describeAntennas(best)
	c.describeGaps(best, chosen)
	c.warnOfWorth(min(best.modelVariance, c.model.Residual))
	if best.antennas == directionalAntennas && c.model.Table == nil {
		// The estimator finds the pattern for itself, and must not trust this model's amplitudes.
		c.model.Residual, c.model.ResidualDeg = 0, 0
	}
}

func (c *calibrator) learnt(format string, args ...any) {
	c.result.Learnt = append(c.result.Learnt, fmt.Sprintf(format, args...))
}

func (c *calibrator) notLearnt(format string, args ...any) {
	c.result.NotLearnt = append(c.result.NotLearnt, fmt.Sprintf(format, args...))
}

func (c *calibrator) describeGains(best *parametricFit) {
	if best.gainVariance == equalGains {
		c.notLearnt("any difference between the channels: they were taken to be equal, and the recordings agree")
		return
	}
	c.learnt("each channel's gain and phase")
	var widestDeg float64
	for _, a := range c.model.Gains {
		for _, b := range c.model.Gains {
			widestDeg = max(widestDeg, cmplx.Phase(a/b)*180/math.Pi)
		}
	}
	if c.config.Aligned && widestDeg > unequalDeg {
		c.warn("the channels were said to be aligned, but seem to differ by up to %.0f°; if they are equal, an azimuth or the wiring is wrong, and this calibration may be worse than none; if they are not, calibrate from three known directions without --aligned", widestDeg)
	}
}

func (c *calibrator) describeAntennas(best *parametricFit) {
	switch {
	case c.model.Coupling != nil:
		c.learnt("the coupling between the antennas, %.0f dB at its strongest", 20*math.Log10(strongestCoupling(c.model.Coupling)))
	case best.antennas == directionalAntennas:
		c.learnt("that the elements are directional, which was allowed for in the gains")
	case c.geometry.impedances == nil:
		c.notLearnt("the antennas' coupling, which is fitted for up to %d elements", maxCoupledElements)
	default:
		c.learnt("that the antennas show no coupling")
	}
	switch {
	case c.model.Table != nil:
		c.learnt("a table by azimuth of what that leaves, such as a mast's echo, in %d harmonics", harmonicsOf(c.model))
		c.notLearnt("how that table changes with elevation")
	case c.config.Blind:
		c.notLearnt("a table by azimuth, which needs known directions")
	case best.modelVariance > noticeableResidual:
		c.notLearnt("what changes with azimuth, such as a mast's echo, which is %s of the wave's power here; 36 directions, 10° apart, would give a table of it", percent(best.modelVariance))
	default:
		c.notLearnt("a table by azimuth, for which these recordings show no need")
	}
}

func (c *calibrator) describeGaps(best *parametricFit, chosen assessment) {
	located := best.located()
	switch {
	case c.config.Blind:
		c.notLearnt("which element is number 0, or which way the elements run: blind recordings fit a turned or mirrored wiring equally well")
	case distinctDirections(located) == 1:
		c.notLearnt("whether the wiring is right, which takes a second direction")
	case distinctDirections(located) == 2:
		c.notLearnt("whether every cable is in its place, as two directions can hide an exchange; a third, near azimuth %.0f°, would settle it", chosen.weakestDeg)
	}
	fromDeg, widthDeg := widestGap(located)
	if c.model.Table != nil && widthDeg > 30 {
		c.warn("no recording lies between azimuths %.0f° and %.0f°, where the table is a guess; add some there", fromDeg, array.WrapDeg(fromDeg+widthDeg))
	}
	// The doubt in the parameters outweighs both the model's error and the noise.
	if c.model.Table == nil && c.model.Residual > max(noticeableResidual, 10*(best.modelVariance+meanNoise(located))) {
		c.warn("these directions leave part of the model undetermined; add a recording from azimuth %.0f°", chosen.weakestDeg)
	}
}

func (c *calibrator) warnOfWorth(unexplained float64) {
	ideal := guess{antennas: c.geometry.directional(nil)}
	uncalibrated, idealMisfit := locateAll(ideal, c.raw)
	afterDeg, beforeDeg := c.model.ResidualDeg, c.result.UncalibratedDeg
	switch {
	case !c.config.Blind && idealMisfit < c.model.Residual/4 && afterDeg > negligibleDeg:
		c.warn("this calibration is likely to be worse than none: an uncalibrated array explains the recordings better, as coming from azimuths %s; "+
			"check the azimuths, which run from element 0 towards element 1 and are no compass bearings", formatAzimuths(uncalibrated))
	case afterDeg > max(0.8*beforeDeg, negligibleDeg):
		c.warn("this calibration may be worse than none: its error of azimuth is predicted at %.2g° RMS, against %.2g° without it; record more directions, spread all round", afterDeg, beforeDeg)
	case unexplained > poorResidual:
		c.warn("the recordings disagree: the model misses %s of a wave's power; check the directions, the array's size and the wiring, and look for reflectors nearby", percent(unexplained))
	}
}

func formatAzimuths(observations []observation) string {
	var azimuths []string
	for _, o := range observations[:min(len(observations), maxShotWarnings)] {
		azimuths = append(azimuths, fmt.Sprintf("%.0f°", o.from.AzimuthDeg))
	}
	if len(observations) > len(azimuths) {
		azimuths = append(slices.Clip(azimuths), "and so on")
	}
	return strings.Join(azimuths, ", ")
}

func percent(fraction float64) string { return fmt.Sprintf("%.2g%%", min(99, 100*fraction)) }
