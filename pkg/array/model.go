package array

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"
)

// Model is a real array's response by direction, at one frequency:
//
//	a = Gains ∘ (Coupling·a₀ + Table(azimuth))
//
// where a₀ is the response of ideal elements. A field left nil changes nothing.
type Model struct {
	// Positions has one entry for each element.
	Positions []Point
	// Gains are the complex responses of the receivers and their cables.
	Gains []complex128
	// Coupling is N×N, by rows.
	Coupling []complex128
	// Table is a Fourier series in azimuth of what the rest leaves out. Each
	// element has 2H+1 coefficients, for the harmonics −H to H.
	Table [][]complex128
	// Residual is the fraction of a wave's power that the model missed on
	// directions left out of its fit, and ResidualDeg the RMS error of azimuth there.
	Residual, ResidualDeg float64
}

// Model is the ideal circle as a Model.
func (c Circle) Model() *Model {
	m := &Model{Positions: make([]Point, c.Elements)}
	for n := range m.Positions {
		x, y := c.Position(n)
		m.Positions[n] = Point{X: x / (2 * math.Pi), Y: y / (2 * math.Pi)}
	}
	return m
}

// Steering fills dst with each element's response to a plane wave. It panics
// if dst is shorter than Positions.
func (m *Model) Steering(dst []complex128, from Direction) {
	u, v := from.Cosines()
	w := math.Sin(from.ElevationDeg * radiansPerDegree)
	elements := len(m.Positions)
	dst = responses(dst, elements)
	clear(dst)
	for k, at := range m.Positions {
		ideal := cmplx.Rect(1, 2*math.Pi*(at.X*u+at.Y*v+at.Z*w))
		if m.Coupling == nil {
			dst[k] = ideal
			continue
		}
		for n := range dst {
			dst[n] += m.Coupling[n*elements+k] * ideal
		}
	}
	azimuthRad := from.AzimuthDeg * radiansPerDegree
	step := cmplx.Rect(1, azimuthRad)
	for n, series := range m.Table {
		harmonic := cmplx.Rect(1, -float64(len(series)/2)*azimuthRad)
		for _, coefficient := range series {
			dst[n] += coefficient * harmonic
			harmonic *= step
		}
	}
	for n, gain := range m.Gains {
		dst[n] *= gain
	}
}

// Bound is the deterministic Cramér-Rao bound of each angle with the other known, as
// standard deviations, for one source at snrDB in the mean element. It leaves out Residual.
func (m *Model) Bound(from Direction, snapshots int, snrDB float64) (azimuthSigmaDeg, elevationSigmaDeg float64) {
	const stepDeg = 1e-3
	elements := len(m.Positions)
	response, before, slope := make([]complex128, elements), make([]complex128, elements), make([]complex128, elements)
	m.Steering(response, from)
	power := real(cmplxs.Dot(response, response))
	sigmaDeg := func(azimuthStep, elevationStep float64) float64 {
		m.Steering(before, Direction{from.AzimuthDeg - azimuthStep/2, from.ElevationDeg - elevationStep/2})
		m.Steering(slope, Direction{from.AzimuthDeg + azimuthStep/2, from.ElevationDeg + elevationStep/2})
		cmplxs.Sub(slope, before)
		// The source's level and phase are unknown, so a change along the response tells nothing.
		cmplxs.AddScaled(slope, -cmplxs.Dot(response, slope)/complex(power, 0), response)
		information := 2 * float64(snapshots*elements) * math.Pow(10, snrDB/10) * real(cmplxs.Dot(slope, slope)) / power
		return stepDeg / math.Sqrt(information)
	}
	return sigmaDeg(stepDeg, 0), sigmaDeg(0, stepDeg)
}
