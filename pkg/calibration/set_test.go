package calibration_test

import (
	"math"
	"math/cmplx"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/calibration"
)

func TestGainsGoTheShortWayRoundAndATableFades(t *testing.T) {
	set := parse(t, versionTwo)
	model := set.Model(triangle(102.5e6), 102.5e6)
	if want := cmplx.Rect(math.Pow(10, 0.5/20), math.Pi); cmplx.Abs(model.Gains[1]-want) > 1e-9 || model.Table[0][2] != 0.375 || model.ResidualDeg < 0.25 {
		t.Errorf("want a gain of %v, got %+v", want, model)
	}
	if far := set.Model(triangle(200e6), 200e6); far.Coupling != nil || far.Residual != 0 {
		t.Errorf("an octave away: %+v", far)
	}
}

func TestCouplingFollowsDipolesThroughResonance(t *testing.T) {
	at := func(ratio float64) *bench {
		ring := nec.Ring(5, 0.3)
		ring.FrequencyRatio = ratio
		b := dipoleBench(t, ring, 0.3*ratio)
		b.frequencyHz = 100e6 * ratio
		return b
	}
	var set *calibration.Set
	for _, b := range []*bench{at(1.05), at(0.95), at(1.05)} {
		var err error
		if set, err = set.Add(b.fit(t, calibration.Config{}, b.shots(horizon(20, 120, 250))).Set); err != nil {
			t.Fatal(err)
		}
	}
	if got := set.Measurements(); len(got) != 2 || got[0].FrequencyHz != 95e6 {
		t.Errorf("%+v", got)
	}
	for ratio, limit := range map[float64]float64{0.97: 3e-4, 1: 4e-4, 1.058: 1e-4, 1.08: 0.01} {
		b := at(ratio)
		model := set.Model(b.circle.Model().Positions, b.frequencyHz)
		if got := b.misfit(model, 0); got > limit || model.Residual < got || model.Residual > 20*got {
			t.Errorf("at %g, the model misses %.2g and predicts %.2g", ratio, got, model.Residual)
		}
	}
}

func TestWarningsOfFrequency(t *testing.T) {
	for _, c := range []struct {
		old, replacement string
		frequencyHz      float64
		want             string
	}{
		{"", "", 105e6, ""},
		{"", "", 111e6, ""},
		{"", "", 112e6, "measured from 100 MHz to 110 MHz and is used at 112 MHz"},
		{"", "", 0, "set source.center_hz"},
		{"-150.0", "0.0", 105e6, "channel 1 turns by 170°"},
		{"110000000.0", "2e8", 150e6, "only a guess"},
	} {
		got := parse(t, strings.Replace(versionTwo, c.old, c.replacement, 1)).Warning(c.frequencyHz)
		if !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("want %q, got %q", c.want, got)
		}
	}
}

func TestMeasuredAtIsTheOlderOfWhatIsUsed(t *testing.T) {
	set := parse(t, versionTwo)
	for frequencyHz, want := range map[float64]string{100e6: "2026-03-01T12:00:00.5Z", 109e6: "2026-03-01T12:00:00.5Z", 109.95e6: "2026-03-02T12:00:00Z", 120e6: "2026-03-02T12:00:00Z"} {
		if got := set.MeasuredAt(frequencyHz).Format(time.RFC3339Nano); got != want {
			t.Errorf("at %g: %s, want %s", frequencyHz, got, want)
		}
	}
	b := idealBench(5, 0.3, isotropic)
	shots, first := b.shots(horizon(20, 120)), time.Unix(1e9, 5)
	shots[0].Time = first.Add(time.Hour)
	if got := b.fit(t, calibration.Config{}, shots).Set.MeasuredAt(0); !got.IsZero() {
		t.Errorf("with one time unknown: %v", got)
	}
	shots[1].Time = first
	if got := b.fit(t, calibration.Config{}, shots).Set.MeasuredAt(0); !got.Equal(first) {
		t.Errorf("%v, want %v", got, first)
	}
}

func TestCheckArrayNamesTheDifference(t *testing.T) {
	set := parse(t, versionTwo)
	if err := set.CheckArray(3, triangle); err != nil {
		t.Error(err)
	}
	for want, positions := range map[string]func(float64) []array.Point{
		"radius of 0.899 m": func(hz float64) []array.Point { return triangle(1.03 * hz) },
		"whose element 1":   func(hz float64) []array.Point { p := triangle(hz); return []array.Point{p[0], p[2], p[1]} },
	} {
		if err := set.CheckArray(3, positions); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
