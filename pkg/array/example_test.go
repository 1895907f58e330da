package array_test

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/ucad-dsp/ucad/pkg/array"
)

func ExampleCircle_Bound() {
	azimuthSigmaDeg, _ := array.Circle{Elements: 5, RadiusWavelengths: 0.3}.Bound(0, 200, 20)
	fmt.Printf("%.3f°\n", azimuthSigmaDeg)
	// Output: 0.096°
}

// At 300 MHz, an element 25 cm nearer the source leads by a quarter of a cycle.
func ExampleModel() {
	metres := []array.Point{{}, {X: 0.25}, {Y: 0.25}}
	model := array.Model{Positions: array.Centred(metres, 300e6/array.SpeedOfLightMPerS)}
	response := make([]complex128, len(metres))
	model.Steering(response, array.Direction{AzimuthDeg: 0})
	fmt.Printf("%.0f°\n", cmplx.Phase(response[1]/response[0])*180/math.Pi)
	// Output: 90°
}

// Element 0 points east, and the elements run counter-clockwise.
func ExampleMount() {
	mount := array.Mount{HeadingDeg: 90}
	fmt.Println(mount.BearingDeg(30), mount.AzimuthDeg(0))
	// Output: 60 90
}
