package calibration

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/internal/format/units"
	"github.com/ucad-dsp/ucad/pkg/array"
)

// calibrator is the state of one Fit.
type calibrator struct {
	config   Config
	shots    []Shot
	geometry *geometry
	typical  []*antennas
	// raw are the shots as heard, and observations are those divided by levels.
	raw, observations []observation
	levels            []float64
	// model is the outcome, still divided by levels.
	model  *array.Model
	result Result
}

func newCalibrator(config Config, shots []Shot) (*calibrator, error) {
	config.Aligned = config.Aligned || config.Blind
	positions := config.Circle.Model().Positions
	if config.Positions != nil {
		positions = array.Centred(config.Positions, 1)
	}
	if err := checkShots(shots, len(positions)); err != nil {
		return nil, err
	}
	if !config.Common && !(array.Radius(positions) > 0) {
		return nil, errors.New("the array's size in wavelengths is unknown; give its radius, and the frequency if that is in metres")
	}
	c := &calibrator{config: config, shots: shots, geometry: newGeometry(positions, config.Positions == nil), raw: observe(shots, nil)}
	c.observations = c.raw
	c.warnOfShots()
	return c, nil
}

func checkShots(shots []Shot, elements int) error {
	if len(shots) == 0 || len(shots) > MaxShots {
		return fmt.Errorf("there are %d recordings; a calibration takes 1 to %d", len(shots), MaxShots)
	}
	first := entry{FrequencyHz: shots[0].Front.FrequencyHz}
	for _, shot := range shots {
		if len(shot.Front.Response) != elements {
			return fmt.Errorf("%s has %d channels, and the array %d elements", shot.Name, len(shot.Front.Response), elements)
		}
		if sum := energy(shot.Front.Response) + shot.From.AzimuthDeg + shot.From.ElevationDeg; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return fmt.Errorf("%s has a response or a direction that is not a finite number", shot.Name)
		}
		if !first.isNear(shot.Front.FrequencyHz) {
			return fmt.Errorf("%s is at %s, and %s at %s; calibrate each frequency by itself, and gather them in one file with --add",
				shots[0].Name, units.FormatHertz(first.FrequencyHz), shot.Name, units.FormatHertz(shot.Front.FrequencyHz))
		}
		if dead := deadElements([]observation{{response: shot.Front.Response}}); elements-len(dead) < 3 {
			return fmt.Errorf("channels %s did not hear the source in %s, which leaves fewer than three; check their antennas and cables", formatInts(dead), shot.Name)
		}
	}
	return nil
}

// fitGains takes the antennas to be ideal, and claims nothing of other directions.
func (c *calibrator) fitGains(observations []observation) {
	ideal := newMatcher([]*antennas{c.geometry.directional(nil)}, observations)
	c.model = ideal.best(responsesOf(observations), false, anyAntennas).model()
	c.result.Learnt = []string{"each channel's gain and phase"}
}

// fitCommon takes the signal for a wave from the zenith of a flat array.
func (c *calibrator) fitCommon() {
	heard := responsesOf(c.raw)
	equal := slices.Repeat([][]complex128{slices.Repeat([]complex128{1}, len(c.geometry.positions))}, len(heard))
	gains, _ := matchGains(equal, heard, false)
	c.model = &array.Model{Positions: c.geometry.positions, Gains: gains}
	c.result.Learnt = []string{"each channel's gain and phase"}
	c.result.NotLearnt = []string{"the antennas, their coupling and their wiring, which took no part; a transmitter in three directions would show them"}
}

func (c *calibrator) fitOneDirection() {
	c.fitGains(c.raw)
	c.compare(c.raw, make([]float64, len(c.raw)))
	c.result.NotLearnt = []string{"the antennas' coupling, the wiring, or the error in any other direction"}
	c.warnOfOneDirection()
}

func (c *calibrator) fitDirections() error {
	c.typical = c.geometry.typicalAntennas()
	fits := c.fitHypotheses()
	best := likeliest(fits)
	if math.IsInf(best.logEvidence, -1) {
		return errors.New("no model can be fitted to the recordings; check the directions and the array's size")
	}
	wiring := c.compareWirings(best)
	if err := c.checkWiring(wiring, best); err != nil {
		return err
	}
	chosen := best.assess()
	table := c.tryTable(fits)
	// A table holds at one elevation only, so a pattern that fits well is the better model.
	patternServes := best.antennas == directionalAntennas && chosen.leftOutMisfit < 0.01
	if table != nil && table.leftOutMisfit < tableGain*chosen.leftOutMisfit && !patternServes {
		chosen = *table
	}
	if unexplained := min(best.modelVariance, chosen.model.Residual); unexplained > hopelessResidual {
		return fmt.Errorf("the recordings disagree: the best model misses %.0f%% of their power; %s", 100*unexplained, wiring.advice())
	}
	c.model, c.result.LeftOut = chosen.model, chosen.leftOut
	c.compare(best.located(), chosen.errorsDeg)
	c.describe(best, chosen)
	return nil
}

func (c *calibrator) fitHypotheses() []*parametricFit {
	if c.config.Blind {
		return fitBlind(c.geometry.hypotheses(equalGains, similarGains), c.raw, c.typical)
	}
	m := newMatcher(c.typical, c.raw)
	if c.config.Aligned {
		return fitKnown(c.geometry.hypotheses(equalGains, similarGains, unknownGains), c.raw, m)
	}
	for _, gain := range m.best(responsesOf(c.raw), false, anyAntennas).gains {
		c.levels = append(c.levels, cmplx.Abs(gain))
	}
	c.observations = observe(c.shots, c.levels)
	return fitKnown(c.geometry.hypotheses(unknownGains), c.observations, m)
}

// compareWirings needs known directions, and two of them; else it gives nil.
func (c *calibrator) compareWirings(best *parametricFit) *wiringCheck {
	if c.config.Blind || distinctDirections(c.raw) == 1 {
		return nil
	}
	aligned := best.gainVariance < unknownGains && best.modelVariance < 0.01
	return newWiringCheck(c.observations, c.typical, aligned)
}

func (c *calibrator) checkWiring(check *wiringCheck, best *parametricFit) error {
	if check == nil {
		return nil
	}
	freeMisfit := math.Inf(1)
	if coupling := best.guess(best.values).antennas.coupling; best.freedom > 1.5 && (coupling == nil || strongestCoupling(coupling) < 0.7) {
		freeMisfit = best.modelVariance
	}
	if err := check.fault(freeMisfit); err != nil {
		return err
	}
	if doubt := check.doubt(); doubt != "" {
		c.warn("%s", doubt)
	}
	return nil
}

// strongestCoupling is the most that an element takes from another, against its own response.
func strongestCoupling(coupling []complex128) (strongest float64) {
	elements := sizeOf(coupling)
	for i, entry := range coupling {
		if own := i / elements * (elements + 1); i != own {
			strongest = max(strongest, cmplx.Abs(entry/coupling[own]))
		}
	}
	return strongest
}

// tryTable builds on the best fit that array.Model can hold. It is nil where no table could help.
func (c *calibrator) tryTable(fits []*parametricFit) *assessment {
	base := likeliest(slices.DeleteFunc(slices.Clone(fits), func(f *parametricFit) bool { return f.antennas == directionalAntennas }))
	if c.config.Blind || distinctDirections(c.raw) < minTableShots || base.modelVariance < minTableResidual {
		return nil
	}
	table := fitTable(base.guess(base.values).model(), c.observations)
	if table == nil {
		return nil
	}
	return new(table.assess())
}

// compare sets the errors of ideal antennas beside those of the calibration.
func (c *calibrator) compare(located []observation, afterDeg []float64) {
	finder := modelFinder(&array.Model{Positions: c.geometry.positions})
	var squares float64
	for i, o := range located {
		beforeDeg := finder.errorDeg(c.raw[i].response, o.from)
		squares += beforeDeg * beforeDeg
		c.result.Errors = append(c.result.Errors, AzimuthError{AzimuthDeg: o.from.AzimuthDeg, BeforeDeg: beforeDeg, AfterDeg: afterDeg[i]})
	}
	c.result.UncalibratedDeg = math.Sqrt(squares / float64(len(located)))
}

// gains are the model's, with the levels put back.
func (c *calibrator) gains() []complex128 {
	gains := slices.Clone(c.model.Gains)
	for n, level := range c.levels {
		gains[n] *= complex(level, 0)
	}
	return gains
}

// entry is the outcome as the file holds it.
func (c *calibrator) entry() entry {
	e := entry{FrequencyHz: c.shots[0].Front.FrequencyHz, Residual: rounded(c.model.Residual, 10), ResidualDeg: rounded(c.model.ResidualDeg, 5)}
	earliest := slices.MinFunc(c.shots, func(a, b Shot) int { return a.Time.Compare(b.Time) }).Time
	if !earliest.IsZero() {
		e.Measured = earliest.UTC().Format(time.RFC3339Nano)
	}
	e.setGains(c.gains(), deadElements(c.raw))
	if c.config.Common {
		return e
	}
	e.Directions = len(c.shots)
	e.setAntennas(c.model, c.geometry.isRing)
	return e
}
