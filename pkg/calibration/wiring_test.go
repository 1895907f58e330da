package calibration_test

import (
	"fmt"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/calibration"
)

// verdict is the error, or else the warnings, with each channel wired to that element.
func (b *bench) verdict(elementOf []int, conjugate bool, azimuthsDeg ...float64) (text string, refused bool) {
	shots := b.shots(horizon(azimuthsDeg...))
	for _, shot := range shots {
		byElement := slices.Clone(shot.Front.Response)
		for channel, element := range elementOf {
			shot.Front.Response[channel] = byElement[element]
		}
		for channel, response := range shot.Front.Response {
			if conjugate {
				shot.Front.Response[channel] = cmplx.Conj(response)
			}
		}
	}
	result, err := calibration.Fit(calibration.Config{Circle: b.circle}, shots)
	if err != nil {
		return err.Error(), true
	}
	return strings.Join(result.Warnings, "\n"), false
}

func TestNoCorrectlyWiredRingIsRefusedOrBlamed(t *testing.T) {
	rng := testrig.Rand(1)
	for _, b := range []*bench{
		dipoleBench(t, nec.Ring(4, 0.3), 0.3), dipoleBench(t, nec.Ring(5, 0.2), 0.2), dipoleBench(t, nec.Ring(5, 0.4), 0.4), dipoleBench(t, nec.Ring(8, 0.52), 0.52),
		dipoleBench(t, nec.RingBesidePole(5, 0.2), 0.2), dipoleBench(t, nec.RingBesidePole(5, 0.33), 0.33), idealBench(8, 0.6, outward),
	} {
		b.misalign()
		for trial := range 6 {
			firstDeg := 360 * rng.Float64()
			azimuthsDeg := []float64{firstDeg, firstDeg + 60 + 60*rng.Float64(), firstDeg + 200 + 80*rng.Float64()}[:2+trial%2]
			if text, refused := b.verdict(nil, false, azimuthsDeg...); refused || len(azimuthsDeg) > 2 && text != "" {
				t.Errorf("%+v from %.0f: %s", b.circle, azimuthsDeg, text)
			}
		}
	}
}

func TestCouplingUnlikeThatOfDipolesIsNotBlamed(t *testing.T) {
	rng := testrig.Rand(1)
	for range 15 {
		near, far := cmplx.Rect(0.4, 7*rng.Float64()), cmplx.Rect(0.25, 7*rng.Float64())
		firstDeg := 360 * rng.Float64()
		if text, refused := circulantBench(0.3, 1, near, far, far, near).verdict(nil, false, firstDeg, firstDeg+100); refused {
			t.Errorf("%.2f and %.2f: %s", near, far, text)
		}
	}
}

func TestFaultsAreNamedOnCoupledAntennas(t *testing.T) {
	for _, b := range []*bench{dipoleBench(t, nec.Ring(5, 0.4), 0.4).misalign(), dipoleBench(t, nec.RingBesidePole(5, 0.33), 0.33).misalign()} {
		for want, elementOf := range map[string][]int{
			"the element order is reversed (rewire, or reorder the channels with source.channel_map = [0, 4, 3, 2, 1])":               {0, 4, 3, 2, 1},
			"the cables of channels 1 and 3 are swapped":                                                                              {0, 3, 2, 1, 4},
			"shifted round the circle, with channel 0 on element 1 (rewire, or reorder the channels with source.channel_map = [4, 0,": {1, 2, 3, 4, 0},
			"I and Q are swapped (flip source.conjugate)":                                                                             nil,
		} {
			if text, refused := b.verdict(elementOf, elementOf == nil, 20, 120, 250); !refused || !strings.Contains(text, want) {
				t.Errorf("want %q, got %q", want, text)
			}
		}
	}
}

// From 10° and 85°, half a turn of four elements changes every channel's phase by nearly the same.
func TestAHalfTurnOfFourElementsIsFound(t *testing.T) {
	text, refused := idealBench(4, 0.3037, isotropic).verdict([]int{2, 3, 0, 1}, false, 10, 85)
	if !refused || !strings.Contains(text, "source.channel_map = [2, 3, 0, 1]") {
		t.Error(text)
	}
}

func TestTheDirectionThatIsAskedForSettlesTheDoubt(t *testing.T) {
	b, reversed := dipoleBench(t, nec.Ring(5, 0.3), 0.3).misalign(), []int{0, 4, 3, 2, 1}
	text, refused := b.verdict(reversed, false, 0, 180)
	_, advice, _ := strings.Cut(text, "cannot show whether the element order is reversed; add a recording from azimuth ")
	var azimuthDeg float64
	if _, err := fmt.Sscanf(advice, "%f°", &azimuthDeg); err != nil || refused {
		t.Fatal(text)
	}
	if text, refused = b.verdict(reversed, false, 0, 180, azimuthDeg); !refused || !strings.Contains(text, "the element order is reversed (") {
		t.Errorf("with %g°: %s", azimuthDeg, text)
	}
	if text, _ = b.verdict(nil, false, 0, 180, azimuthDeg); text != "" {
		t.Errorf("wired rightly, with %g°: %s", azimuthDeg, text)
	}
}
