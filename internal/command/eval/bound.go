package eval

import (
	"math"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/ucad-dsp/ucad/pkg/array"
)

const (
	// stepDeg is that of the derivatives.
	stepDeg = 1e-3
	// lowestDeg keeps off the horizon, where a level array's derivative by elevation vanishes.
	lowestDeg = 0.02
)

// bound is the deterministic Cramér-Rao bound of the true array on some of its
// elements, as variances in square degrees. The Fisher matrix is 2L·Re(DᴴP⊥D),
// where D holds the response's derivatives and P⊥ projects out the response.
// For an ideal circle in equal noise it is array.Circle.Bound.
func (c *scene) bound(elements []int, truth array.Direction) (azimuth, elevation float64) {
	truth.ElevationDeg = max(truth.ElevationDeg, lowestDeg)
	whitened := func(azimuthStepDeg, elevationStepDeg float64) []complex128 {
		c.steer(c.sum, array.Direction{AzimuthDeg: truth.AzimuthDeg + azimuthStepDeg, ElevationDeg: truth.ElevationDeg + elevationStepDeg})
		response := make([]complex128, len(elements))
		for i, n := range elements {
			response[i] = c.sum[n] / complex(math.Sqrt(c.noisePowers[n]), 0)
		}
		return response
	}
	response := whitened(0, 0)
	derivative := func(after, before []complex128) []complex128 {
		cmplxs.Sub(after, before)
		cmplxs.ScaleReal(1/(2*stepDeg), after)
		cmplxs.AddScaled(after, -cmplxs.Dot(response, after)/cmplxs.Dot(response, response), response)
		return after
	}
	byAzimuth := derivative(whitened(stepDeg, 0), whitened(-stepDeg, 0))
	byElevation := derivative(whitened(0, stepDeg), whitened(0, -stepDeg))
	fisher := func(a, b []complex128) float64 { return 2 * float64(c.Snapshots) * real(cmplxs.Dot(a, b)) }
	aa, ae, ee := fisher(byAzimuth, byAzimuth), fisher(byAzimuth, byElevation), fisher(byElevation, byElevation)
	determinant := aa*ee - ae*ae
	// A line cannot tell the two angles apart. Its azimuth has a bound only at a known elevation.
	if determinant < 1e-6*aa*ee {
		return 1 / aa, math.Inf(1)
	}
	return ee / determinant, aa / determinant
}
