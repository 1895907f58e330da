package nec_test

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
)

// idealFraction is how much of a response an ideal wave from that direction explains.
func idealFraction(response []complex128, radiusWavelengths float64, from array.Direction) float64 {
	wave := testrig.Wave{Elements: len(response), RadiusWavelengths: radiusWavelengths, AzimuthDeg: from.AzimuthDeg, ElevationDeg: from.ElevationDeg}
	return math.Pow(cmplx.Abs(cmplxs.Dot(wave.Response(), response))/float64(len(response)), 2)
}

func TestDipolesFarApartFollowPathLengths(t *testing.T) {
	directions := append(nec.Azimuths(7, 11, 0), nec.Azimuths(7, 23, 40)...)
	ring := nec.Ring(3, 20.1)
	ring.FrequencyRatio = 1.05
	for i, response := range ring.Responses(t, directions...) {
		if got := idealFraction(response, 20.1*1.05, directions[i]); got < 0.999 || got > 1.0001 {
			t.Errorf("%+v: an ideal wave explains %.4f", directions[i], got)
		}
	}
}

func TestCloseDipolesCoupleAndAPoleBreaksTheSymmetry(t *testing.T) {
	directions := nec.Azimuths(5, 20, 0)
	spread := func(dipoles nec.Dipoles) float64 {
		lowest, highest := 1.0, 0.0
		for i, response := range dipoles.Responses(t, directions...) {
			fraction := idealFraction(response, 0.3, directions[i])
			lowest, highest = min(lowest, fraction), max(highest, fraction)
		}
		if lowest < 0.6 || highest > 0.95 {
			t.Errorf("an ideal wave explains %.2f to %.2f", lowest, highest)
		}
		return highest - lowest
	}
	if free, beside := spread(nec.Ring(5, 0.3)), spread(nec.RingBesidePole(5, 0.3)); free > 1e-3 || beside < 0.01 {
		t.Errorf("the fraction varies by %.4f in free space, and by %.4f beside a pole", free, beside)
	}
}

func TestSamplesHaveTheirSNR(t *testing.T) {
	samples := nec.Samples(testrig.Rand(1), 20_000, nec.Source{Response: []complex128{1, 0}, SNRDB: 10})
	var powers [2]float64
	for i, sample := range samples {
		powers[i%2] += math.Pow(cmplx.Abs(complex128(sample)), 2)
	}
	if ratio := powers[0] / powers[1]; math.Abs(ratio-11) > 0.4 {
		t.Errorf("signal and noise are %.2f times the noise, want 11", ratio)
	}
}
