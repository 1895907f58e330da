package calibration

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/ucad-dsp/ucad/internal/format/units"
	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	// farRatio from its frequency takes a dipole out of resonance, where its coupling says nothing.
	farRatio = 0.1
	// maxGapRatio between two measurements is the widest that serves without a warning.
	maxGapRatio = 1.2
	// maxStepDeg keeps a channel's change of phase clear of 180°, where its sense is unknown.
	maxStepDeg = 135
	// maxInvertedElements keeps a model cheap enough to make for each channel.
	maxInvertedElements = 32
)

// These scale the error that is expected away from a measurement. They are set
// a little above what rings of dipoles show in nec2c.
const (
	chordMiss, farMiss = 0.7, 0.25
	// couplingTurn allows for an error of coupling being even about the wave's direction, so that it hardly moves the azimuth.
	couplingTurn = 0.3
)

// Model is the calibrated array at a frequency. Positions are in wavelengths at
// that frequency, about their centroid. Between two measurements the model is
// interpolated, and well beyond them it is the nearest; its residual grows to match.
// Model panics unless there is one position for each of Elements.
func (s *Set) Model(positions []array.Point, frequencyHz float64) *array.Model {
	if s == nil {
		return &array.Model{Positions: positions}
	}
	if len(positions) != s.Elements() {
		panic(fmt.Sprintf("calibration: %d positions for a calibration of %d elements", len(positions), s.Elements()))
	}
	below, above := s.neighbours(frequencyHz)
	if below == above {
		below, above = s.trendTowards(below, frequencyHz)
	}
	if below == above {
		return below.extrapolate(positions, frequencyHz)
	}
	fraction := (frequencyHz - below.FrequencyHz) / (above.FrequencyHz - below.FrequencyHz)
	return interpolate(below.model(positions, frequencyHz), above.model(positions, frequencyHz), fraction)
}

// trendTowards returns the two entries at an end of the set, if the frequency lies
// so little beyond them that their trend still holds. Otherwise it returns the nearest twice.
func (s *Set) trendTowards(nearest *entry, frequencyHz float64) (below, above *entry) {
	last := len(s.entries) - 1
	if last == 0 || frequencyHz == nearest.FrequencyHz || !nearest.isNear(frequencyHz) {
		return nearest, nearest
	}
	below, above = &s.entries[0], &s.entries[1]
	if frequencyHz > nearest.FrequencyHz {
		below, above = &s.entries[last-1], &s.entries[last]
	}
	if 2*math.Abs(frequencyHz-nearest.FrequencyHz) > above.FrequencyHz-below.FrequencyHz || gapWarning(below, above) != "" {
		return nearest, nearest
	}
	return below, above
}

// model moves the entry to another frequency. Coupling travels at the speed of
// light, so its phase follows the distance between the elements.
func (e *entry) model(positions []array.Point, frequencyHz float64) *array.Model {
	m := &array.Model{Positions: positions, Gains: e.gains(), Coupling: e.coupling(), Table: e.table(), Residual: e.Residual, ResidualDeg: e.ResidualDeg}
	if frequencyHz == 0 || e.FrequencyHz == 0 {
		return m
	}
	added := 1 - e.FrequencyHz/frequencyHz
	for i := range m.Coupling {
		wavelengths := positions[i/len(positions)].Distance(positions[i%len(positions)])
		m.Coupling[i] *= cmplx.Rect(1, -2*math.Pi*wavelengths*added)
	}
	return m
}

func (e *entry) extrapolate(positions []array.Point, frequencyHz float64) *array.Model {
	m := e.model(positions, frequencyHz)
	if frequencyHz == 0 || e.FrequencyHz == 0 || m.Residual == 0 {
		return m
	}
	distance := math.Abs(frequencyHz/e.FrequencyHz-1) / farRatio
	if distance > 1 {
		return &array.Model{Positions: positions, Gains: m.Gains}
	}
	addResidual(m, farMiss*distance*distance*antennaDifference(m, &array.Model{Positions: positions}))
	return m
}

// interpolate goes that fraction of the way from one model to the other.
func interpolate(below, above *array.Model, fraction float64) *array.Model {
	m := &array.Model{Positions: below.Positions}
	for n, gain := range below.Gains {
		m.Gains = append(m.Gains, gain*cmplx.Pow(above.Gains[n]/gain, complex(fraction, 0)))
	}
	if below.Coupling != nil || above.Coupling != nil {
		m.Coupling = mixCoupling(couplingOf(below), couplingOf(above), fraction)
	}
	if harmonics := max(harmonicsOf(below), harmonicsOf(above)); below.Table != nil || above.Table != nil {
		for n := range m.Positions {
			m.Table = append(m.Table, mix(tableRow(below, n, harmonics), tableRow(above, n, harmonics), fraction))
		}
	}
	if m.Coupling == nil && m.Table == nil && (below.Residual == 0 || above.Residual == 0) {
		return m // The antennas were not measured at both ends.
	}
	within := max(0, min(1, fraction))
	m.Residual = below.Residual + within*(above.Residual-below.Residual)
	m.ResidualDeg = below.ResidualDeg + within*(above.ResidualDeg-below.ResidualDeg)
	// A chord misses its arc by the square of the change, and most in the middle.
	miss := chordMiss * fraction * (1 - fraction) * antennaDifference(below, above)
	addResidual(m, miss*miss)
	return m
}

// mixCoupling interpolates the impedances, which are the coupling's inverse. Near
// resonance an antenna's own reactance is straight in frequency, and the mutual ones
// hardly change. Matrices that do not behave so are interpolated as they are.
func mixCoupling(below, above []complex128, fraction float64) []complex128 {
	const maxMutualChange = 0.1
	elements := sizeOf(below)
	if elements > maxInvertedElements {
		return mix(below, above, fraction)
	}
	from, to := invert(slices.Clone(below)), invert(slices.Clone(above))
	mutualFrom, mutualTo := slices.Clone(from), slices.Clone(to)
	for n := range elements {
		mutualFrom[n*elements+n], mutualTo[n*elements+n] = 0, 0
	}
	scale := cmplxs.Dot(mutualTo, mutualFrom) / complex(energy(mutualTo), 0)
	cmplxs.Scale(scale, mutualTo)
	// Far from 1, the scale would take the diagonal close to 0 on the way.
	if !(squaredDistance(mutualFrom, mutualTo) < maxMutualChange*energy(mutualFrom)) || math.Abs(math.Log(cmplx.Abs(scale))) > 1 || real(scale) < -0.5 {
		return mix(below, above, fraction)
	}
	cmplxs.Scale(scale, to)
	mixed := invert(mix(from, to, fraction))
	cmplxs.Scale(1/meanDiagonal(mixed), mixed)
	if cmplxs.HasNaN(mixed) {
		return mix(below, above, fraction)
	}
	return mixed
}

// antennaDifference is the power of the difference between two models' responses, without their gains.
func antennaDifference(a, b *array.Model) float64 {
	power := squaredDistance(couplingOf(a), couplingOf(b))
	harmonics := max(harmonicsOf(a), harmonicsOf(b))
	for n := range a.Positions {
		power += squaredDistance(tableRow(a, n, harmonics), tableRow(b, n, harmonics))
	}
	return power / float64(len(a.Positions))
}

// addResidual adds an error with that fraction of a wave's power, spread evenly over the elements.
func addResidual(m *array.Model, fraction float64) {
	m.Residual = min(1, m.Residual+fraction)
	addedDeg := math.Sqrt(fraction/2) * array.PhaseSensitivity(m.Positions) * 180 / math.Pi
	if m.Table == nil {
		addedDeg *= couplingTurn
	}
	m.ResidualDeg = min(180, math.Hypot(m.ResidualDeg, addedDeg))
}

// couplingOf is the identity for a model that has none, and nil beyond the size that can have any.
func couplingOf(m *array.Model) []complex128 {
	if m.Coupling != nil || len(m.Positions) > maxCoupledElements {
		return m.Coupling
	}
	return identity(len(m.Positions))
}

func harmonicsOf(m *array.Model) int {
	if m.Table == nil {
		return 0
	}
	return len(m.Table[0]) / 2
}

// tableRow is an element's series, padded with zeros to that many harmonics.
func tableRow(m *array.Model, element, harmonics int) []complex128 {
	row := make([]complex128, 2*harmonics+1)
	if m.Table != nil {
		copy(row[harmonics-harmonicsOf(m):], m.Table[element])
	}
	return row
}

func mix(from, to []complex128, fraction float64) []complex128 {
	mixed := slices.Clone(from)
	for i := range mixed {
		mixed[i] += complex(fraction, 0) * (to[i] - from[i])
	}
	return mixed
}

func squaredDistance(a, b []complex128) (sum float64) {
	for i := range a {
		sum += squared(a[i] - b[i])
	}
	return sum
}

// gapWarning says why two measurements are too far apart to serve between them, or is empty.
func gapWarning(below, above *entry) string {
	between := fmt.Sprintf("between its measurements at %s and %s", units.FormatHertz(below.FrequencyHz), units.FormatHertz(above.FrequencyHz))
	const remedy = "add a frequency in between, with `ucad calibrate --add`"
	for n := range below.PhaseDeg {
		if stepDeg := math.Abs(array.DifferenceDeg(above.PhaseDeg[n], below.PhaseDeg[n])); stepDeg > maxStepDeg {
			return fmt.Sprintf("the calibration of channel %d turns by %.0f° %s, which could be either way round; %s", n, stepDeg, between, remedy)
		}
	}
	if above.FrequencyHz > maxGapRatio*below.FrequencyHz {
		return fmt.Sprintf("the calibration is only a guess %s, which are over %.0f%% apart; %s", between, 100*(maxGapRatio-1), remedy)
	}
	return ""
}
