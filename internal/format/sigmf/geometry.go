package sigmf

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/pkg/array"
)

const degreesPerRadian = 180 / math.Pi

// Point is an element's place in metres: x along the boresight, y to its left,
// z up. It is empty when unknown.
type Point struct {
	XYZ     []float64 `json:"point,omitzero"`
	Unknown bool      `json:"unknown,omitzero"`
}

// Circle is a level, uniform circular array.
type Circle struct {
	RadiusM   float64
	Clockwise bool
	// FirstDeg is where element 0 lies, clockwise from the boresight.
	FirstDeg float64
}

// Points places that many elements on the circle; without a radius they are unknown.
func (c Circle) Points(elements int) []Point {
	points := make([]Point, elements)
	for n := range points {
		place := c.place(n, elements)
		points[n].Unknown = c.RadiusM == 0
		if !points[n].Unknown {
			points[n].XYZ = []float64{tidy(real(place)), tidy(imag(place)), 0}
		}
	}
	return points
}

// tidy rounds to a picometre, so that 1e-17 and -0 read as 0.
func tidy(metres float64) float64 { return math.Round(metres*1e12)/1e12 + 0 }

func (c Circle) place(n, elements int) complex128 {
	turn := 2 * math.Pi * float64(n) / float64(elements)
	if c.Clockwise {
		turn = -turn
	}
	return cmplx.Rect(c.RadiusM, turn-c.FirstDeg/degreesPerRadian)
}

// toleranceM admits coordinates rounded to millimetres, but no element out of its turn.
func (c Circle) toleranceM(elements int) float64 {
	return c.RadiusM * min(0.03, 1/float64(elements))
}

// Matches reports whether two circles put every element in about the same place.
func (c Circle) Matches(other Circle, elements int) bool {
	return c.Clockwise == other.Clockwise && cmplx.Abs(c.place(0, elements)-other.place(0, elements)) <= c.toleranceM(elements)
}

// Positions returns the points' coordinates, or nil when any of them is unknown.
func Positions(points []Point) ([][3]float64, error) {
	positions := make([][3]float64, len(points))
	for n, point := range points {
		if point.XYZ == nil {
			return nil, nil
		}
		if len(point.XYZ) != 3 {
			return nil, fmt.Errorf("element %d has %d coordinates instead of x, y and z", n, len(point.XYZ))
		}
		positions[n] = [3]float64(point.XYZ)
	}
	return positions, nil
}

// FitCircle finds the circle that the positions form in their order. It returns
// nil, and no error, for fewer than three.
func FitCircle(positions [][3]float64) (*Circle, error) {
	elements := len(positions)
	var centre, counterClockwise, clockwise complex128
	var heightM float64
	for n, at := range positions {
		// A uniform circle is a single harmonic of the element number.
		place := complex(1/float64(elements), 0) * complex(at[0], at[1])
		turn := cmplx.Rect(1, 2*math.Pi*float64(n)/float64(elements))
		centre += place
		counterClockwise += place / turn
		clockwise += place * turn
		heightM += at[2] / float64(elements)
	}
	if elements < 3 {
		return nil, nil
	}
	first := counterClockwise
	circle := Circle{Clockwise: cmplx.Abs(clockwise) > cmplx.Abs(counterClockwise)}
	if circle.Clockwise {
		first = clockwise
	}
	// Rounding undoes the arithmetic's own error, so that 0.21 stays 0.21.
	circle.RadiusM = math.Round(cmplx.Abs(first)*1e10) / 1e10
	circle.FirstDeg = array.WrapDeg(math.Round(-cmplx.Phase(first)*degreesPerRadian*1e6) / 1e6)
	if !(circle.RadiusM > 0) || math.IsInf(circle.RadiusM, 0) {
		return nil, errors.New("the elements do not go round a circle")
	}
	for n, at := range positions {
		offM := math.Hypot(cmplx.Abs(complex(at[0], at[1])-centre-circle.place(n, elements)), at[2]-heightM)
		if !(offM <= circle.toleranceM(elements)) {
			return nil, fmt.Errorf("element %d lies %.3g m from its place on the nearest level, evenly spaced circle (radius %.3g m)", n, offM, circle.RadiusM)
		}
	}
	return &circle, nil
}
