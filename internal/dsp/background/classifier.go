package background

import (
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

const (
	// maxMatrixElements is the largest array whose eigenvalues are taken.
	maxMatrixElements = 12
	// noiseSigmas is how far chance may take a residual.
	noiseSigmas = 2.75

	// A wave that the estimator fits this well, on that much energy, needs no more proof.
	clearFit         = 0.95
	clearFitOfTwo    = 0.99
	clearEnergy      = 400
	zenithMarginDeg  = 5
	overheadSignalDB = 10

	// Noise from all round may leave allRoundTolerance of its energy unexplained.
	// Where it looks like a wave from overhead, it may leave only commonTolerance.
	allRoundTolerance = 0.3
	commonTolerance   = 0.01
	overheadEvenness  = 0.7
	// It is not noticed below leastEnergy, in the pairs times the snapshots.
	// A wave has two more parameters to fit noise with than the zenith has, which is
	// worth up to directionEnergy. From decidedEnergy on, the residual alone decides.
	leastEnergy     = 5
	directionEnergy = 7
	decidedEnergy   = 25

	// Across a massive ring, waves bring some pair to peakCoherence, or all pairs within maxRipple.
	peakCoherence = 0.85
	maxRipple     = 0.06
	// Powers that differ by unevenPowers show directional elements, or an echo.
	unevenPowers = 2
)

// Classifier tells a diffuse field from a few waves, by the shape of their
// covariance. Waves need not be plane, so it serves uncalibrated antennas too.
type Classifier struct {
	pairs []covariance.Pair
	meter *signature.Meter
	// strides is how many places apart each pair's elements are; all 0 unless they form a ring.
	strides []int
	ring    bool
	// turns undoes each pair's calibrated phase; nil without a calibration.
	turns []complex128
	// matrix is nil for a massive array.
	matrix             *matrix
	coherences, turned []complex128
	sums, counts       []float64
}

// NewClassifier serves windows of those pairs of an array.
func NewClassifier(array doa.Config, elements int, pairs []covariance.Pair) *Classifier {
	c := &Classifier{
		pairs: pairs, meter: signature.NewMeter(elements, pairs), ring: array.RadiusWavelengths > 0,
		strides: make([]int, len(pairs)), sums: make([]float64, elements/2+1), counts: make([]float64, elements/2+1),
		coherences: make([]complex128, len(pairs)), turned: make([]complex128, len(pairs)),
	}
	if elements <= maxMatrixElements {
		c.matrix = newMatrix(elements)
	}
	gains := array.Calibration
	if array.Model != nil && array.Model.Gains != nil {
		gains = array.Model.Gains
	}
	for p, pair := range pairs {
		if c.ring {
			apart := max(pair.I-pair.J, pair.J-pair.I)
			c.strides[p] = min(apart, elements-apart)
		}
		c.counts[c.strides[p]]++
		if gains != nil {
			phase := cmplx.Phase(gains[pair.J]) - cmplx.Phase(gains[pair.I])
			if array.Conjugate {
				phase = -phase
			}
			c.turns = append(c.turns, cmplx.Rect(1, phase))
		}
	}
	return c
}

// Diffuse reports whether a window in which the estimator found a direction
// holds only background. A clean wave costs it no pass over the window.
func (c *Classifier) Diffuse(window *covariance.Window, snapshots float64, found *doa.Result) bool {
	fraction := signature.Fraction(found)
	waveEnergy := float64(len(c.pairs)) * fraction * fraction
	fits := found.Fit >= clearFitOfTwo || (found.Fit >= clearFit && found.OtherCount == 0)
	if fits && snapshots*waveEnergy >= clearEnergy && found.ElevationDeg < 90-zenithMarginDeg && c.turns == nil {
		return false
	}
	// A strong wave from overhead keeps its elevation, as it has no azimuth to mislead with.
	if found.Reason == doa.UnknownAzimuth && found.SNRDB >= overheadSignalDB {
		return false
	}
	c.meter.Coherences(c.coherences, window.Pairs, window.Powers)
	if fits && snapshots*waveEnergy >= clearEnergy {
		return c.common(c.coherences, snapshots)
	}
	return c.diffuse(c.coherences, window.Powers, snapshots, waveEnergy)
}

// diffuse takes the energy that the best plane wave explains, or 0 if that is not known.
func (c *Classifier) diffuse(coherences []complex128, powers []float64, snapshots, waveEnergy float64) bool {
	switch {
	case c.isotropic(c.calibrated(coherences), snapshots, waveEnergy) || c.common(coherences, snapshots):
		return true
	case c.matrix != nil:
		c.matrix.load(c.pairs, coherences)
		return !c.matrix.holdsOneWave(snapshots) && !c.matrix.holdsFewWaves(snapshots)
	}
	return c.ring && c.ripples(coherences, powers, snapshots)
}

func (c *Classifier) calibrated(coherences []complex128) []complex128 {
	if c.turns == nil {
		return coherences
	}
	for p, turn := range c.turns {
		c.turned[p] = coherences[p] * turn
	}
	return c.turned
}

// common reports noise that is in phase on all inputs, before or behind their cables.
func (c *Classifier) common(coherences []complex128, snapshots float64) bool {
	return inPhase(coherences, snapshots) || (c.turns != nil && inPhase(c.calibrated(coherences), snapshots))
}

// inPhase allows for any magnitudes, as noise leaks unequally into the inputs.
func inPhase(coherences []complex128, snapshots float64) bool {
	var along float64
	for _, coherence := range coherences {
		along += signature.Squared(complex(max(0, real(coherence)), 0))
	}
	pairs, energy := float64(len(coherences)), signature.Energy(coherences)
	noise := noiseAllowance(pairs/2, snapshots) * (1 - energy/pairs)
	return along > 2*noiseAllowance(pairs, snapshots) && energy-along <= noise+commonTolerance*energy
}

// isotropic reports coherences that are real, and depend on the baseline's length alone.
func (c *Classifier) isotropic(coherences []complex128, snapshots, waveEnergy float64) bool {
	clear(c.sums)
	for p, stride := range c.strides {
		c.sums[stride] += real(coherences[p])
	}
	var explained float64
	lowest, highest := math.Inf(1), 0.0
	for stride, count := range c.counts {
		if count > 0 {
			mean := c.sums[stride] / count
			explained += count * mean * mean
			lowest, highest = min(lowest, mean), max(highest, mean)
		}
	}
	if snapshots*explained < decidedEnergy && snapshots*(waveEnergy-explained) > directionEnergy {
		return false
	}
	tolerance := allRoundTolerance
	if lowest > overheadEvenness*highest {
		tolerance = commonTolerance
	}
	pairs, energy := float64(len(coherences)), signature.Energy(coherences)
	noise := noiseAllowance(pairs, snapshots) * (1 - energy/pairs)
	return snapshots*explained > leastEnergy && energy-explained <= noise+tolerance*energy
}

// ripples judges the pairs across a massive ring. One wave makes all equally coherent,
// where a sector's noise is coherent along its axis and hardly at all across it.
func (c *Classifier) ripples(coherences []complex128, powers []float64, snapshots float64) bool {
	weakest, strongest := math.Inf(1), 0.0
	for _, power := range powers {
		weakest, strongest = min(weakest, power), max(strongest, power)
	}
	across := len(c.counts) - 1
	if strongest > unevenPowers*weakest || c.counts[across] == 0 {
		return false
	}
	var sum, energy, peak float64
	for p, stride := range c.strides {
		if stride == across {
			magnitude := math.Sqrt(signature.Squared(coherences[p]))
			sum += magnitude
			energy += magnitude * magnitude
			peak = max(peak, magnitude)
		}
	}
	variation := energy - sum*sum/c.counts[across]
	return peak < peakCoherence && variation > allowance(c.counts[across]/2, snapshots, maxRipple*energy)
}

// allowance is what a fit may leave unexplained: rare noise, or usual noise and that much more.
func allowance(dimensions, snapshots, tolerated float64) float64 {
	return max(noiseAllowance(dimensions, snapshots), dimensions/snapshots+tolerated)
}

// noiseAllowance is the energy that independent noise seldom exceeds, in that many complex dimensions.
func noiseAllowance(dimensions, snapshots float64) float64 {
	return dimensions * signature.RareRatio(dimensions, noiseSigmas) / snapshots
}
