package calibration

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	maxGainDB = 200
	// maxCoefficient is far beyond any coupling or table entry, which are of the order of 1.
	maxCoefficient = 1e3
	maxHarmonic    = 64
	// maxCoupledElements bounds the N×N matrix, and the time to fit it.
	maxCoupledElements = 128
)

// entry is the calibration at one frequency, as the file has it. Complex
// numbers are listed as real part, imaginary part.
type entry struct {
	FrequencyHz float64 `toml:"frequency_hz" json:"frequency_hz"`
	Measured    string  `toml:"measured" json:"measured,omitempty"`
	Directions  int     `toml:"directions" json:"directions,omitempty"`
	// The array's shape is one of these two, or neither for a common signal.
	RadiusWavelengths    float64     `toml:"radius_wavelengths" json:"radius_wavelengths,omitempty"`
	PositionsWavelengths [][]float64 `toml:"positions_wavelengths" json:"positions_wavelengths,omitempty"`

	GainDB   []float64 `toml:"gain_db" json:"gain_db"`
	PhaseDeg []float64 `toml:"phase_deg" json:"phase_deg"`
	// RingCoupling is the coupling between elements 0 to N/2 places apart. Other shapes have the whole matrix.
	RingCoupling []float64   `toml:"ring_coupling" json:"ring_coupling,omitempty"`
	Coupling     [][]float64 `toml:"coupling" json:"coupling,omitempty"`
	Table        [][]float64 `toml:"table" json:"table,omitempty"`

	Residual    float64 `toml:"residual" json:"residual"`
	ResidualDeg float64 `toml:"residual_deg" json:"residual_deg"`
}

func (e *entry) hasCoupling() bool { return e.RingCoupling != nil || e.Coupling != nil }

func (e *entry) isNear(frequencyHz float64) bool {
	return math.Abs(frequencyHz-e.FrequencyHz) <= nearRatio*e.FrequencyHz
}

func (e *entry) measuredAt() time.Time {
	at, _ := time.Parse(time.RFC3339Nano, e.Measured) // It is zero for no time.
	return at
}

// positions is nil where the entry does not depend on the array's shape.
func (e *entry) positions() (positions []array.Point) {
	if e.RadiusWavelengths > 0 {
		return array.Circle{Elements: len(e.GainDB), RadiusWavelengths: e.RadiusWavelengths}.Model().Positions
	}
	for _, xyz := range e.PositionsWavelengths {
		positions = append(positions, array.Point{X: xyz[0], Y: xyz[1], Z: xyz[2]})
	}
	return positions
}

func (e *entry) gains() []complex128 {
	gains := make([]complex128, len(e.GainDB))
	for n := range gains {
		gains[n] = cmplx.Rect(math.Pow(10, e.GainDB[n]/20), e.PhaseDeg[n]*math.Pi/180)
	}
	return gains
}

// coupling is the N×N matrix by rows, or nil.
func (e *entry) coupling() (matrix []complex128) {
	if e.RingCoupling == nil {
		return toComplex(slices.Concat(e.Coupling...))
	}
	elements, byPlaces := len(e.GainDB), toComplex(e.RingCoupling)
	for row := range elements {
		for column := range elements {
			matrix = append(matrix, byPlaces[placesApart(row, column, elements)])
		}
	}
	return matrix
}

func (e *entry) table() (table [][]complex128) {
	for _, row := range e.Table {
		table = append(table, toComplex(row))
	}
	return table
}

// placesApart counts the steps between two elements of a ring, by the shorter way round.
func placesApart(a, b, elements int) int {
	steps := max(a, b) - min(a, b)
	return min(steps, elements-steps)
}

func toComplex(parts []float64) (values []complex128) {
	for pair := range slices.Chunk(parts, 2) {
		values = append(values, complex(pair[0], pair[1]))
	}
	return values
}

// toParts rounds as the file does, so that a set is the same before and after it is saved.
func toParts(values []complex128) (parts []float64) {
	for _, value := range values {
		parts = append(parts, rounded(real(value), 7), rounded(imag(value), 7))
	}
	return parts
}

func rounded(value float64, decimals int) float64 {
	scale := math.Pow10(decimals)
	return math.Round(value*scale)/scale + 0
}

func (e *entry) validateGains() error {
	if len(e.GainDB) != len(e.PhaseDeg) {
		return fmt.Errorf("%d gains but %d phases; gain_db and phase_deg need one entry for each element", len(e.GainDB), len(e.PhaseDeg))
	}
	if len(e.GainDB) == 0 {
		return errors.New("gain_db and phase_deg are missing")
	}
	for n, gainDB := range e.GainDB {
		if math.Abs(gainDB) > maxGainDB {
			return fmt.Errorf("gain_db[%d] is %g, beyond the limit of ±%d", n, gainDB, maxGainDB)
		}
	}
	return nil
}

func (e *entry) validate() error {
	if err := e.validateGains(); err != nil {
		return err
	}
	elements := len(e.GainDB)
	switch {
	case e.FrequencyHz < 0 || e.RadiusWavelengths < 0 || e.Directions < 0:
		return errors.New("frequency_hz, radius_wavelengths and directions cannot be negative")
	case e.Measured != "" && e.measuredAt().IsZero():
		return fmt.Errorf("measured is %.40q, which is no time such as 2026-03-01T12:00:00Z", e.Measured)
	case e.Residual < 0 || e.Residual > 1 || e.ResidualDeg < 0 || e.ResidualDeg > 180:
		return fmt.Errorf("residual is %g and residual_deg %g; they run from 0 to 1, and from 0 to 180", e.Residual, e.ResidualDeg)
	case e.RingCoupling != nil && e.Coupling != nil, e.RadiusWavelengths > 0 && e.PositionsWavelengths != nil:
		return errors.New("it describes both a ring and another shape")
	case (e.hasCoupling() || e.Table != nil) && e.RadiusWavelengths == 0 && e.PositionsWavelengths == nil:
		return errors.New("the array's shape is missing: radius_wavelengths or positions_wavelengths")
	case e.hasCoupling() && elements > maxCoupledElements:
		return fmt.Errorf("it has coupling for %d elements, and the limit is %d", elements, maxCoupledElements)
	}
	if err := e.validateSizes(elements); err != nil {
		return err
	}
	coupling := e.coupling()
	for row := range slices.Chunk(coupling, elements) {
		if energy(row) < 1e-6 {
			return errors.New("the coupling leaves an element with no response at all")
		}
	}
	return nil
}

func (e *entry) validateSizes(elements int) error {
	err := cmp.Or(checkRows("positions_wavelengths", e.PositionsWavelengths, elements, 3), checkRows("coupling", e.Coupling, elements, 2*elements))
	if err == nil && e.RingCoupling != nil {
		err = checkRows("ring_coupling", [][]float64{e.RingCoupling}, 1, 2*(elements/2+1))
	}
	if err != nil || e.Table == nil {
		return err
	}
	harmonics := 0
	if len(e.Table) > 0 {
		harmonics = min(len(e.Table[0])/4, maxHarmonic)
	}
	return checkRows("table", e.Table, elements, 2*(2*harmonics+1))
}

// checkRows passes a key that is absent.
func checkRows(key string, rows [][]float64, height, width int) error {
	if rows != nil && len(rows) != height {
		return fmt.Errorf("%s has %d rows instead of %d, one for each element", key, len(rows), height)
	}
	for _, row := range rows {
		if len(row) != width {
			return fmt.Errorf("%s has a row of %d numbers instead of %d", key, len(row), width)
		}
		if largest := max(slices.Max(row), -slices.Min(row)); largest > maxCoefficient {
			return fmt.Errorf("%s holds a number of size %g, beyond the limit of %g", key, largest, maxCoefficient)
		}
	}
	return nil
}

// setGains makes phases relative to the first live element, and gains to their mean. Dead elements stay uncorrected.
func (e *entry) setGains(gains []complex128, dead []int) {
	e.GainDB, e.PhaseDeg = make([]float64, len(gains)), make([]float64, len(gains))
	var live []int
	var meanDB float64
	for n, gain := range gains {
		if !slices.Contains(dead, n) {
			live = append(live, n)
			meanDB += 10 * math.Log10(squared(gain)) / float64(len(gains)-len(dead))
		}
	}
	for _, n := range live {
		e.GainDB[n] = rounded(10*math.Log10(squared(gains[n]))-meanDB, 4)
		e.PhaseDeg[n] = rounded(cmplx.Phase(gains[n]/gains[live[0]])*180/math.Pi, 4)
	}
}

// setAntennas scales the coupling and the table to a mean diagonal of 1, so that entries can be interpolated.
func (e *entry) setAntennas(model *array.Model, isRing bool) {
	elements := len(model.Positions)
	diagonal := complex(1, 0)
	if model.Coupling != nil {
		diagonal = meanDiagonal(model.Coupling)
	}
	scaled := func(values []complex128) []float64 {
		quotients := make([]complex128, len(values))
		subtractScaled(quotients, -1/diagonal, values)
		return toParts(quotients)
	}
	for _, series := range model.Table {
		e.Table = append(e.Table, scaled(series))
	}
	if isRing {
		e.RadiusWavelengths = rounded(array.Radius(model.Positions), 7)
		if model.Coupling != nil {
			e.RingCoupling = scaled(model.Coupling[:elements/2+1])
		}
		return
	}
	for _, at := range model.Positions {
		e.PositionsWavelengths = append(e.PositionsWavelengths, []float64{rounded(at.X, 7), rounded(at.Y, 7), rounded(at.Z, 7)})
	}
	for row := range slices.Chunk(model.Coupling, elements) {
		e.Coupling = append(e.Coupling, scaled(row))
	}
}
