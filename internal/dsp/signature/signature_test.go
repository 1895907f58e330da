package signature

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mathext"

	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
)

func TestCoherencesIgnoreGainsAndSilence(t *testing.T) {
	meter := NewMeter(3, []covariance.Pair{{I: 0, J: 1}, {I: 1, J: 2}})
	covariances, powers, got := []complex128{3i, 0}, []float64{4, 9, 0}, make([]complex128, 2)
	meter.Coherences(got, covariances, powers)
	if !slices.Equal(got, []complex128{0.5i, 0}) || math.Abs(meter.Energy(covariances, powers)-0.25) > 1e-15 {
		t.Errorf("%v, of energy %g", got, meter.Energy(covariances, powers))
	}
}

func TestRareRatioIsTheGammaQuantile(t *testing.T) {
	for _, terms := range []float64{3, 10, 120} {
		for _, probability := range []float64{1e-2, 1e-6} {
			want := mathext.GammaIncRegCompInv(terms, probability) / terms
			if got := RareRatio(terms, Sigmas(probability)); math.Abs(got/want-1) > 0.07 {
				t.Errorf("%g terms at %g: %g, want %g", terms, probability, got, want)
			}
		}
	}
}

func TestOthersCountInTheFractionUntilDropped(t *testing.T) {
	found := doa.Result{SNRDB: 20, Others: [3]doa.Source{{SNRDB: 10}, {SNRDB: 0}}, OtherCount: 2}
	if got := Fraction(&found); math.Abs(got-100.0/112) > 1e-12 {
		t.Errorf("fraction %g", got)
	}
	DropOthersBelow(&found, 5)
	if found != (doa.Result{SNRDB: 20, Others: [3]doa.Source{{SNRDB: 10}}, OtherCount: 1}) {
		t.Errorf("%+v", found)
	}
}
