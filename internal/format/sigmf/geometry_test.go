package sigmf

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

func points(coordinates ...[]float64) (all []Point) {
	for _, xyz := range coordinates {
		all = append(all, Point{XYZ: xyz})
	}
	return all
}

func fit(points []Point) (*Circle, error) {
	positions, err := Positions(points)
	if err != nil {
		return nil, err
	}
	return FitCircle(positions)
}

func TestLeftOfTheBoresightIsCounterClockwise(t *testing.T) {
	// Off centre and on a mast: element 0 on the left, element 1 in front.
	circle, err := fit(points([]float64{5, 2, 9}, []float64{7, 0, 9}, []float64{5, -2, 9}, []float64{3, 0, 9}))
	if err != nil || *circle != (Circle{RadiusM: 2, Clockwise: true, FirstDeg: 270}) {
		t.Errorf("%+v, %v", circle, err)
	}
}

func TestFitUndoesPoints(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := Circle{rapid.Float64Range(0.001, 1000).Draw(t, "radius"), rapid.Bool().Draw(t, "cw"), rapid.Float64Range(0, 360).Draw(t, "first")}
		got, err := fit(want.Points(rapid.IntRange(3, 1024).Draw(t, "elements")))
		if err != nil || got.Clockwise != want.Clockwise || math.Abs(got.RadiusM-want.RadiusM) > 1e-9 || testrig.ApartDeg(got.FirstDeg, want.FirstDeg) > 1e-5 {
			t.Fatalf("%+v, %v", got, err)
		}
	})
}

func TestOtherShapesAreRefused(t *testing.T) {
	swapped := Circle{RadiusM: 1}.Points(1024)
	swapped[7], swapped[8] = swapped[8], swapped[7]
	for name, shape := range map[string][]Point{
		"line":      points([]float64{0, 1, 0}, []float64{0, 2, 0}, []float64{0, 3, 0}),
		"rectangle": points([]float64{1, 1.2, 0}, []float64{-1, 1.2, 0}, []float64{-1, -1.2, 0}, []float64{1, -1.2, 0}),
		"upright":   points([]float64{0, 1, 0}, []float64{0, 0, 1}, []float64{0, -1, 0}, []float64{0, 0, -1}),
		"one spot":  points([]float64{0, 0, 0}, []float64{0, 0, 0}, []float64{0, 0, 0}),
		"flat":      points([]float64{1, 0}, []float64{0, 1}, []float64{-1, 0}, []float64{0, -1}),
		"swapped":   swapped,
		"an arc":    Circle{RadiusM: 1}.Points(120)[:119],
	} {
		if circle, err := fit(shape); err == nil {
			t.Errorf("%s passes for %+v", name, circle)
		}
	}
}
