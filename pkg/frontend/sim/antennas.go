package sim

import (
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/ucad-dsp/ucad/pkg/array"
)

// maxDenseElements bounds what needs an N×N matrix: coupling and background.
const maxDenseElements = 256

// Coupling is how the elements disturb each other.
type Coupling string

// Dipoles are upright, resonant half-wave dipoles, each loaded with 50 Ω.
const Dipoles Coupling = "dipoles"

// Pattern is an element's own response by direction.
type Pattern string

// Outward elements face away from the array's centre, with 31 dB from front to back.
const Outward Pattern = "outward"

// Antennas is how an array differs from an ideal circle. The zero value is no difference.
type Antennas struct {
	// Positions replace the circle. They are in wavelengths at the centre frequency.
	Positions []array.Point
	Coupling  Coupling
	Pattern   Pattern
	// GainDB and PhaseDeg are the errors of each element's receiver and cable; empty means none.
	GainDB, PhaseDeg []float64
}

// Validate names the first setting that does not suit that many elements.
func (a *Antennas) Validate(elements int) error {
	switch {
	case a.Coupling != "" && a.Coupling != Dipoles:
		return fmt.Errorf("unknown coupling %q; use %q, or leave it out", a.Coupling, Dipoles)
	case a.Pattern != "" && a.Pattern != Outward:
		return fmt.Errorf("unknown pattern %q; use %q, or leave it out", a.Pattern, Outward)
	case a.Coupling != "" && elements > maxDenseElements:
		return fmt.Errorf("coupling is simulated for up to %d elements, and the array has %d", maxDenseElements, elements)
	case len(a.Positions) != 0 && len(a.Positions) != elements:
		return fmt.Errorf("there are %d positions; give one for each of the %d elements", len(a.Positions), elements)
	}
	var limits []limit
	for _, at := range a.Positions {
		limits = append(limits, limit{"a position, in wavelengths,", math.Hypot(math.Hypot(at.X, at.Y), at.Z), 0, maxWavelengths})
	}
	if err := firstBroken(limits); err != nil {
		return err
	}
	if err := checkEachElement("gain_errors_db", a.GainDB, elements, maxLevelDB); err != nil {
		return err
	}
	return checkEachElement("phase_errors_deg", a.PhaseDeg, elements, 360)
}

// Steering returns a function that fills dst, which has one entry for each
// element, with the response to a plane wave. The circle and the positions are
// those at the centre frequency, and the wave has frequencyRatio times that.
func (a *Antennas) Steering(circle array.Circle, frequencyRatio float64) func(dst []complex128, from array.Direction) {
	circle.RadiusWavelengths *= frequencyRatio
	if len(a.Positions)+len(a.GainDB)+len(a.PhaseDeg) == 0 && a.Coupling == "" && a.Pattern == "" {
		return circle.Steering
	}
	positions := circle.Model().Positions
	for n, at := range a.Positions {
		positions[n] = array.Point{X: at.X * frequencyRatio, Y: at.Y * frequencyRatio, Z: at.Z * frequencyRatio}
	}
	r := &response{geometry: array.Model{Positions: positions}, gains: a.gains(len(positions)), uncoupled: make([]complex128, len(positions))}
	if a.Coupling == Dipoles {
		r.coupling = dipoleCoupling(positions)
	}
	if a.Pattern == Outward {
		r.facings = outwardFacings(positions)
	}
	return r.steer
}

func (a *Antennas) gains(elements int) []complex128 {
	gains := make([]complex128, elements)
	for n := range gains {
		gains[n] = 1
	}
	for n, gainDB := range a.GainDB {
		gains[n] *= complex(amplitudeOf(gainDB), 0)
	}
	for n, phaseDeg := range a.PhaseDeg {
		gains[n] *= cmplx.Rect(1, phaseDeg*radiansPerDegree)
	}
	return gains
}

// response is an array at one frequency: gains ∘ (coupling · (pattern ∘ plane wave)).
type response struct {
	geometry array.Model
	// facings are unit vectors x + jy, or 0 for an element that faces nowhere.
	facings []complex128
	// coupling is N×N, by rows.
	coupling         []complex128
	gains, uncoupled []complex128
}

func (r *response) steer(dst []complex128, from array.Direction) {
	r.geometry.Steering(r.uncoupled, from)
	towards := cmplx.Rect(1, from.AzimuthDeg*radiansPerDegree)
	for n, facing := range r.facings {
		if facing != 0 {
			cardioid := (1 + real(towards*cmplx.Conj(facing))) / 2
			r.uncoupled[n] *= complex(0.03+cardioid*cardioid, 0)
		}
	}
	for n, gain := range r.gains {
		sum := r.uncoupled[n]
		if r.coupling != nil {
			sum = 0
			for k, uncoupled := range r.uncoupled {
				sum += r.coupling[n*len(r.gains)+k] * uncoupled
			}
		}
		dst[n] = gain * sum
	}
}

func outwardFacings(positions []array.Point) []complex128 {
	var centre complex128
	for _, at := range positions {
		centre += complex(at.X, at.Y) / complex(float64(len(positions)), 0)
	}
	facings := make([]complex128, len(positions))
	for n, at := range positions {
		if outwards := complex(at.X, at.Y) - centre; cmplx.Abs(outwards) > 1e-3 {
			facings[n] = outwards / complex(cmplx.Abs(outwards), 0)
		}
	}
	return facings
}

// dipoleCoupling is (Z_self + Z_load)·(Z + Z_load·I)⁻¹: the currents in the
// loads, against that of a lone dipole.
func dipoleCoupling(positions []array.Point) []complex128 {
	const selfOhm, loadOhm = 73.1, 50
	// A complex matrix A + jB is inverted as the real one [A −B; B A].
	count := len(positions)
	impedance := mat.NewDense(2*count, 2*count, nil)
	for n, a := range positions {
		for k, b := range positions {
			z := complex(selfOhm+loadOhm, 0)
			if k != n {
				z = mutualImpedanceOhm(math.Hypot(a.X-b.X, a.Y-b.Y), a.Z-b.Z)
			}
			impedance.Set(n, k, real(z))
			impedance.Set(n+count, k+count, real(z))
			impedance.Set(n+count, k, imag(z))
			impedance.Set(n, k+count, -imag(z))
		}
	}
	var admittance mat.Dense
	_ = admittance.Inverse(impedance) // The loads keep the matrix far from singular.
	coupling := make([]complex128, count*count)
	for i := range coupling {
		n, k := i/count, i%count
		coupling[i] = (selfOhm + loadOhm) * complex(admittance.At(n, k), admittance.At(n+count, k))
	}
	return coupling
}

// mutualImpedanceOhm is that of two parallel half-wave dipoles, by the induced
// EMF method: the near field of one, integrated over the other's sinusoidal
// current. Lengths are in wavelengths.
func mutualImpedanceOhm(apart, stagger float64) complex128 {
	const steps, arm, wireRadius = 64, 0.25, 1e-3
	apart = max(apart, wireRadius)
	var sum complex128
	for i := range steps {
		z := arm * ((2*float64(i)+1)/steps - 1)
		for _, tip := range [2]float64{-arm, arm} {
			distance := math.Hypot(apart, z+stagger-tip)
			sum += cmplx.Rect(math.Cos(2*math.Pi*z)/distance, -2*math.Pi*distance)
		}
	}
	return 30i * sum * (2 * arm / steps)
}
