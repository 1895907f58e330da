package calibration

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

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
)

// Model is the calibrated array at a frequency. Positions are in wavelengths at
// that frequency, about their centroid. Between two measurements the model is
// interpolated, and beyond them it is the nearest; its residual grows to match.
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
		return below.extrapolate(positions, frequencyHz)
	}
	fraction := (frequencyHz - below.FrequencyHz) / (above.FrequencyHz - below.FrequencyHz)
	return interpolate(below.model(positions, frequencyHz), above.model(positions, frequencyHz), fraction)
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
	addResidual(m, distance*distance*antennaDifference(m, &array.Model{Positions: positions}))
	return m
}

// interpolate goes that fraction of the way from one model to the other.
func interpolate(below, above *array.Model, fraction float64) *array.Model {
	m := &array.Model{Positions: below.Positions}
	for n, gain := range below.Gains {
		m.Gains = append(m.Gains, gain*cmplx.Pow(above.Gains[n]/gain, complex(fraction, 0)))
	}
	if below.Coupling != nil || above.Coupling != nil {
		m.Coupling = mix(couplingOf(below), couplingOf(above), fraction)
	}
	if harmonics := max(harmonicsOf(below), harmonicsOf(above)); below.Table != nil || above.Table != nil {
		for n := range m.Positions {
			m.Table = append(m.Table, mix(tableRow(below, n, harmonics), tableRow(above, n, harmonics), fraction))
		}
	}
	if m.Coupling == nil && m.Table == nil && (below.Residual == 0 || above.Residual == 0) {
		return m // The antennas were not measured at both ends.
	}
	m.Residual = below.Residual + fraction*(above.Residual-below.Residual)
	m.ResidualDeg = below.ResidualDeg + fraction*(above.ResidualDeg-below.ResidualDeg)
	// A chord misses its arc by the square of the change, and most in the middle.
	miss := 4 * fraction * (1 - fraction) * antennaDifference(below, above)
	addResidual(m, miss*miss)
	return m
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
	m.ResidualDeg = min(180, math.Hypot(m.ResidualDeg, math.Sqrt(fraction/2)*array.PhaseSensitivity(m.Positions)*180/math.Pi))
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
