package eval

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// Method is a value of doa.Refine, or one of the following.
type Method string

const (
	// PhaseLeastSquares is Wu and So's closed form on six elements: the paper's Algorithm 3.
	PhaseLeastSquares Method = "phase_ls"
	// Bound is the Cramér-Rao bound of all elements.
	Bound Method = "bound"
	// SubsetBound is that of six.
	SubsetBound Method = "bound_6"

	subsetSize = 6
)

// estimateFunc gives a method's result for one window.
type estimateFunc func(frames []byte) doa.Result

func (c *scene) newMethod(method Method) (estimateFunc, error) {
	if method == PhaseLeastSquares {
		return c.newPhaseLeastSquares()
	}
	config := c.Estimator
	config.Refine = doa.Refine(method)
	estimator, err := doa.New(config)
	if err != nil {
		return nil, err
	}
	accumulator, err := c.newAccumulator(estimator.Pairs())
	return func(frames []byte) doa.Result {
		accumulator.Add(frames)
		return estimator.Estimate(doa.Input{
			Window:    accumulator.Finish(),
			Correlate: func(dst, weights []complex128) { accumulator.Correlate(dst, frames, weights) },
		})
	}, err
}

func (c *scene) newAccumulator(pairs []covariance.Pair) (*covariance.Accumulator, error) {
	return covariance.New(covariance.Config{Format: iq.CF32LE, Channels: c.Estimator.Elements, Pairs: pairs, Kernel: c.Estimator.Kernel})
}

// spread picks that many elements evenly, as the paper does.
func (c *scene) spread(count int) (elements []int) {
	for k := range count {
		elements = append(elements, max(0, (k+1)*c.Estimator.Elements/count-1))
	}
	return slices.Compact(elements)
}

func (c *scene) newPhaseLeastSquares() (estimateFunc, error) {
	circle := c.Estimator.Circle
	if circle.Elements%subsetSize != 0 || circle.RadiusWavelengths > 0.25 || len(c.Antennas.Positions) > 0 {
		return nil, fmt.Errorf("%s needs a circle with a multiple of %d elements and a radius up to 0.25 wavelengths", PhaseLeastSquares, subsetSize)
	}
	var pairs []covariance.Pair
	for _, element := range c.spread(subsetSize)[:subsetSize/2] {
		pairs = append(pairs, covariance.Pair{I: element, J: element + circle.Elements/2})
	}
	accumulator, err := c.newAccumulator(pairs)
	zeta := 2 * math.Pi * circle.RadiusWavelengths
	return func(frames []byte) doa.Result {
		accumulator.Add(frames)
		var u, v float64
		for k, sum := range accumulator.Finish().Pairs {
			x, y := circle.Position(pairs[k].I)
			weight := 2 * cmplx.Phase(sum) / (subsetSize * zeta * zeta)
			u, v = u+weight*x, v+weight*y
		}
		return doa.Result{Status: doa.OK, Direction: array.FromCosines(u, v)}
	}, err
}
