package calibration

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/array"
)

// Prior variances, of a parameter's real or imaginary part. Gains are logarithms.
const (
	equalGains   = 1e-12
	similarGains = 0.03 * 0.03
	unknownGains = 1.0
	// The mutual impedance's coefficient is near that of matched dipoles.
	matchedBeta, betaVariance = 0.5, 0.4 * 0.4
	nearFieldVariance         = 0.3 * 0.3
	patternVariance           = 1.0
	// unknownVariance leaves a shot's level, phase and azimuth to the data.
	unknownVariance = 1.0
)

const (
	maxIterations = 40
	// settledCost is a change of log-likelihood that no longer matters.
	settledCost = 0.01
	// minModelVariance is about what single-precision sums leave.
	minModelVariance = 1e-9
)

// antennaKind is what a hypothesis allows the antennas to be.
type antennaKind int

const (
	idealAntennas antennaKind = iota
	coupledAntennas
	directionalAntennas
)

// hypothesis is a family of arrays, among which a fit finds the likeliest.
type hypothesis struct {
	antennas     antennaKind
	gainVariance float64
	// deviationVariance is how far the coupling may be from that of dipoles.
	deviationVariance float64
}

// parametricFit finds the maximum a posteriori of
//
//	y = exp(level of the shot + gain of the element) · antennas(direction) + noise + model error
//
// Its real parameters are the gains, the antennas' terms and the levels, each as
// two parts, and then the change of each azimuth in radians if the fit is blind.
type parametricFit struct {
	hypothesis
	geometry     *geometry
	observations []observation
	blind        bool
	// leftOut marks observations that take no part; it may be nil.
	leftOut []bool

	values, priorMeans, priorVariances []float64
	terms                              int
	// modelVariance is the power of what the hypothesis misses, in each element.
	modelVariance float64

	// These are results of solve. freedom counts the complex measurements that no parameter took.
	equations            *normalEquations
	logEvidence, freedom float64
}

// guess is where a fit starts.
type guess struct {
	antennas *antennas
	// gains is nil for equal ones.
	gains []complex128
}

func newParametricFit(h hypothesis, observations []observation, start guess, blind bool) *parametricFit {
	f := &parametricFit{hypothesis: h, geometry: start.antennas.geometry, observations: observations, blind: blind}
	for n := range f.geometry.positions {
		var logGain complex128
		if h.gainVariance == unknownGains && start.gains != nil && start.gains[n] != 0 {
			logGain = cmplx.Log(start.gains[n])
		}
		f.addParameter(logGain, logGain, h.gainVariance)
	}
	f.addTerms(start.antennas)
	begin := f.guess(f.values)
	for _, o := range observations {
		predicted := begin.response(o.from)
		product, heardEnergy := overlap(predicted, o.response)
		level := cmplx.Log(product/complex(heardEnergy, 0) + 1e-9)
		f.addParameter(level, level, unknownVariance)
		f.modelVariance += misfit(predicted, o.response) / float64(len(observations))
	}
	f.modelVariance = max(f.modelVariance, minModelVariance)
	if blind {
		zeros := make([]float64, len(observations))
		f.values, f.priorMeans = append(f.values, zeros...), append(f.priorMeans, zeros...)
		f.priorVariances = append(f.priorVariances, slices.Repeat([]float64{unknownVariance}, len(observations))...)
	}
	return f
}

func (f *parametricFit) addParameter(start, mean complex128, variance float64) {
	f.values = append(f.values, real(start), imag(start))
	f.priorMeans = append(f.priorMeans, real(mean), imag(mean))
	f.priorVariances = append(f.priorVariances, variance, variance)
}

// addTerms starts from those of the given antennas, if they are of the hypothesis's kind.
func (f *parametricFit) addTerms(from *antennas) {
	starts := make([]complex128, dipoleTerms+patternTerms+f.geometry.groups)
	if from.isDirectional() == (f.antennas == directionalAntennas) {
		copy(starts, from.terms)
	}
	switch f.antennas {
	case idealAntennas:
	case directionalAntennas:
		f.terms = patternTerms
		for _, start := range starts[:f.terms] {
			f.addParameter(start, 0, patternVariance)
		}
	case coupledAntennas:
		f.terms = dipoleTerms + f.geometry.groups
		f.addParameter(starts[0], matchedBeta, betaVariance)
		f.addParameter(starts[1], 0, nearFieldVariance)
		for _, start := range starts[dipoleTerms:f.terms] {
			f.addParameter(start, 0, f.deviationVariance)
		}
	}
}

// These are the indices of real parts.
func (f *parametricFit) termAt(term int) int  { return 2 * (len(f.geometry.positions) + term) }
func (f *parametricFit) levelAt(shot int) int { return f.termAt(f.terms + shot) }
func (f *parametricFit) turnAt(shot int) int  { return f.levelAt(len(f.observations)) + shot }

// guess is the array that those parameters describe.
func (f *parametricFit) guess(values []float64) guess {
	gains := toComplex(values[:f.termAt(0)])
	for n, logGain := range gains {
		gains[n] = cmplx.Exp(logGain)
	}
	terms := toComplex(values[f.termAt(0):f.levelAt(0)])
	if f.antennas == coupledAntennas {
		return guess{antennas: f.geometry.coupled(terms), gains: gains}
	}
	return guess{antennas: f.geometry.directional(terms), gains: gains}
}

func (g guess) response(from array.Direction) []complex128 {
	response := g.antennas.response(from)
	for n, gain := range g.gains {
		response[n] *= gain
	}
	return response
}

// model leaves out a pattern, for which array.Model has no place.
func (g guess) model() *array.Model {
	return &array.Model{Positions: g.antennas.positions, Gains: g.gains, Coupling: g.antennas.coupling}
}

func (f *parametricFit) direction(values []float64, shot int) array.Direction {
	from := f.observations[shot].from
	if f.blind {
		from.AzimuthDeg = array.WrapDeg(from.AzimuthDeg + values[f.turnAt(shot)]*180/math.Pi)
	}
	return from
}

// measurement is one element in one shot.
type measurement struct {
	shot, element int
	// factor is the level times the gain.
	factor, predicted, residual complex128
	noise                       float64
}

func (f *parametricFit) measurements(values []float64) (all []measurement, current guess) {
	current = f.guess(values)
	for shot, o := range f.observations {
		if f.leftOut != nil && f.leftOut[shot] {
			continue
		}
		level := cmplx.Exp(complex(values[f.levelAt(shot)], values[f.levelAt(shot)+1]))
		for n, response := range current.antennas.response(f.direction(values, shot)) {
			if factor := level * current.gains[n]; o.response[n] != 0 {
				all = append(all, measurement{shot, n, factor, factor * response, o.response[n] - factor*response, o.noise[n]})
			}
		}
	}
	return all, current
}

// cost is the negative log of the posterior, but for a constant.
func (f *parametricFit) cost(values []float64) (cost float64) {
	all, _ := f.measurements(values)
	for _, m := range all {
		variance := m.noise + f.modelVariance
		cost += squared(m.residual)/variance + math.Log(variance)
	}
	for i, value := range values {
		offset := value - f.priorMeans[i]
		cost += offset * offset / (2 * f.priorVariances[i])
	}
	return cost
}
