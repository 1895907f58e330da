package calibration_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/calibration"
)

// shotVariance is what 4,000 snapshots at 20 dB leave.
const shotVariance = 2.5e-6

// bench is an array whose true responses are known.
type bench struct {
	circle      array.Circle
	respond     func(...array.Direction) [][]complex128
	gains       []complex128
	frequencyHz float64
}

func dipoleBench(t *testing.T, dipoles nec.Dipoles, radiusWavelengths float64) *bench {
	t.Helper()
	b := idealBench(len(dipoles.Centres), radiusWavelengths, isotropic)
	b.respond = func(directions ...array.Direction) [][]complex128 { return dipoles.Responses(t, directions...) }
	return b
}

// idealBench has elements that do not couple, whose gain is a function of the angle from outwards.
func idealBench(elements int, radiusWavelengths float64, pattern func(angleRad float64) float64) *bench {
	b := &bench{circle: array.Circle{Elements: elements, RadiusWavelengths: radiusWavelengths}, gains: slices.Repeat([]complex128{1}, elements)}
	b.respond = func(directions ...array.Direction) (responses [][]complex128) {
		for _, from := range directions {
			response := testrig.Wave{Elements: elements, RadiusWavelengths: radiusWavelengths, AzimuthDeg: from.AzimuthDeg, ElevationDeg: from.ElevationDeg}.Response()
			for n := range response {
				response[n] *= complex(pattern((from.AzimuthDeg/180-2*float64(n)/float64(elements))*math.Pi), 0)
			}
			responses = append(responses, response)
		}
		return responses
	}
	return b
}

func isotropic(float64) float64 { return 1 }

func outward(angleRad float64) float64 { return 0.03 + math.Pow((1+math.Cos(angleRad))/2, 2) }

func (b *bench) misalign() *bench {
	rng := testrig.Rand(7)
	for n := range b.gains {
		b.gains[n] = cmplx.Rect(0.6+rng.Float64(), 2*math.Pi*rng.Float64())
	}
	return b
}

func horizon(azimuthsDeg ...float64) (directions []array.Direction) {
	for _, azimuthDeg := range azimuthsDeg {
		directions = append(directions, array.Direction{AzimuthDeg: azimuthDeg})
	}
	return directions
}

func (b *bench) shots(directions []array.Direction) (shots []calibration.Shot) {
	rng := testrig.Rand(3)
	for i, response := range b.respond(directions...) {
		front := &calibration.Front{FrequencyHz: b.frequencyHz}
		level := cmplx.Rect(0.01+rng.Float64(), 2*math.Pi*rng.Float64())
		for n, gain := range b.gains {
			noise := complex(rng.NormFloat64(), rng.NormFloat64()) * complex(math.Sqrt(shotVariance/2), 0)
			front.Response = append(front.Response, level*gain*(response[n]+noise))
			front.Variance = append(front.Variance, shotVariance*math.Pow(cmplx.Abs(level*gain), 2))
		}
		shots = append(shots, calibration.Shot{Name: fmt.Sprint("shot ", i), Front: front, From: directions[i]})
	}
	return shots
}

func (b *bench) fit(t *testing.T, config calibration.Config, shots []calibration.Shot) *calibration.Result {
	t.Helper()
	config.Circle = b.circle
	result, err := calibration.Fit(config, shots)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// misfit is the mean fraction of the true waves' power that a model misses, all round.
func (b *bench) misfit(model *array.Model, elevationDeg float64) (mean float64) {
	directions := nec.Azimuths(31, 2.7, elevationDeg)
	predicted := make([]complex128, len(b.gains))
	for i, truth := range b.respond(directions...) {
		model.Steering(predicted, directions[i])
		cmplxs.Div(predicted, b.gains)
		explained := cmplx.Abs(cmplxs.Dot(predicted, truth)) / (cmplxs.Norm(predicted, 2) * cmplxs.Norm(truth, 2))
		mean += (1 - explained*explained) / float64(len(directions))
	}
	return mean
}

func TestFitChoosesTheRichestModelAndKnowsItsError(t *testing.T) {
	three := horizon(20, 120, 250)
	for _, c := range []struct {
		name       string
		bench      *bench
		config     calibration.Config
		directions []array.Direction
		contents   string
		misfit     float64
	}{
		{"ideal", idealBench(6, 0.4, isotropic).misalign(), calibration.Config{}, three, "gains", 3e-6},
		{"coupled", dipoleBench(t, nec.Ring(5, 0.3), 0.3).misalign(), calibration.Config{}, three, "gains and coupling", 5e-6},
		{"symmetric directions", dipoleBench(t, nec.Ring(8, 0.52), 0.52).misalign(), calibration.Config{}, horizon(0, 90, 180, 270), "gains and coupling", 1e-4},
		{"aligned", dipoleBench(t, nec.Ring(8, 0.52), 0.52), calibration.Config{Aligned: true}, three[:1], "gains and coupling", 1e-5},
		{"pole", dipoleBench(t, nec.RingBesidePole(5, 0.33), 0.33).misalign(), calibration.Config{}, three, "gains and coupling", 0.06},
		{"pole, 12", dipoleBench(t, nec.RingBesidePole(5, 0.33), 0.33), calibration.Config{}, nec.Azimuths(12, 0, 0), "gains, coupling and a table by direction", 0.01},
		{"pole, 24", dipoleBench(t, nec.RingBesidePole(5, 0.33), 0.33).misalign(), calibration.Config{}, nec.Azimuths(24, 0, 0), "gains, coupling and a table by direction", 5e-6},
	} {
		result := c.bench.fit(t, c.config, c.bench.shots(c.directions))
		got, predicted := c.bench.misfit(result.Model, 0), result.Model.Residual
		if contents := result.Set.Measurements()[0].Contents(); contents != c.contents || got > c.misfit || predicted < got/3 || predicted > 8*got+c.misfit {
			t.Errorf("%s: %s, which miss %.2g, and predict %.2g", c.name, contents, got, predicted)
		}
		if result.LeftOut != (len(c.directions) > 1) || len(result.Errors) != len(c.directions) {
			t.Errorf("%s: %+v", c.name, result)
		}
	}
}

// Were a shot in the fit that judges it, the table would pass through it.
func TestErrorsAreThoseOfDirectionsLeftOut(t *testing.T) {
	b := dipoleBench(t, nec.RingBesidePole(5, 0.33), 0.33)
	shots := b.shots(nec.Azimuths(36, 0, 0))
	shots[9].From.AzimuthDeg += 2
	result := b.fit(t, calibration.Config{}, shots)
	if got := result.Errors[9]; math.Abs(got.AfterDeg+2) > 0.4 || result.Model.ResidualDeg < 0.15 {
		t.Errorf("%+v, and %g° in all", got, result.Model.ResidualDeg)
	}
}

func TestABlindFitFindsTheAzimuthsAndTheElevation(t *testing.T) {
	b, azimuthsDeg := dipoleBench(t, nec.Ring(5, 0.4), 0.4), []float64{7, 66, 131, 183, 251, 298}
	shots := b.shots(horizon(azimuthsDeg...))
	for i := range shots {
		shots[i].From.AzimuthDeg = 0
	}
	result := b.fit(t, calibration.Config{Blind: true}, shots)
	for i, e := range result.Errors {
		if testrig.ApartDeg(e.AzimuthDeg, azimuthsDeg[i]) > 0.1 {
			t.Errorf("%+v, want %g°", e, azimuthsDeg[i])
		}
	}
	if got := b.misfit(result.Model, 30); got > 1e-4 || math.Abs(result.UncalibratedDeg-1.9) > 0.3 {
		t.Errorf("a misfit of %g at 30°, and %g° without calibration", got, result.UncalibratedDeg)
	}
}

// circulantBench couples each element to the one that many places on.
func circulantBench(radiusWavelengths float64, byPlaces ...complex128) *bench {
	b := idealBench(len(byPlaces), radiusWavelengths, isotropic).misalign()
	ideal := b.respond
	b.respond = func(directions ...array.Direction) (responses [][]complex128) {
		for _, wave := range ideal(directions...) {
			coupled := make([]complex128, len(wave))
			for n := range wave {
				for places, coupling := range byPlaces {
					coupled[n] += coupling * wave[(n+places)%len(wave)]
				}
			}
			responses = append(responses, coupled)
		}
		return responses
	}
	return b
}

func TestCouplingUnlikeThatOfDipolesIsFitted(t *testing.T) {
	b := circulantBench(0.4, 1, -0.3i, 0.2+0.1i, -0.1, 0.2+0.1i, -0.3i)
	if result := b.fit(t, calibration.Config{}, b.shots(horizon(20, 130, 255))); b.misfit(result.Model, 20) > 1e-5 || result.Warnings != nil {
		t.Errorf("a misfit of %g; %v", b.misfit(result.Model, 20), result.Warnings)
	}
}

func TestDirectionalElementsAndDeadOnesDoNotSpoilTheGains(t *testing.T) {
	b := idealBench(16, 1.2, outward).misalign()
	shots := b.shots(horizon(20, 120, 250))
	for _, shot := range shots {
		shot.Front.Response[3] = 0
	}
	result := b.fit(t, calibration.Config{}, shots)
	for n, gain := range result.Model.Gains {
		if n != 3 && cmplx.Abs(gain/result.Model.Gains[0]/(b.gains[n]/b.gains[0])-1) > 0.02 || n == 3 && gain != 1 {
			t.Errorf("channel %d: %v", n, gain)
		}
	}
	if result.Model.Residual != 0 || len(result.Warnings) != 1 || !strings.Contains(result.Warnings[0], "channels [3] did not hear") {
		t.Errorf("%g; %q", result.Model.Residual, result.Warnings)
	}
}

func TestADeadChannelAddsNoDoubt(t *testing.T) {
	b := dipoleBench(t, nec.Ring(8, 0.52), 0.52).misalign()
	shots := b.shots(horizon(20, 120, 250))
	for _, shot := range shots {
		shot.Front.Response[0] = 0
	}
	if model := b.fit(t, calibration.Config{}, shots).Model; model.Coupling == nil || model.ResidualDeg > 0.05 {
		t.Errorf("%+v", model)
	}
}

func TestWarningsSayWhatToDo(t *testing.T) {
	ring, pole := dipoleBench(t, nec.Ring(5, 0.3), 0.3), dipoleBench(t, nec.RingBesidePole(5, 0.33), 0.33)
	unequal := dipoleBench(t, nec.Ring(5, 0.3), 0.3).misalign()
	mislabelled := idealBench(5, 0.3, isotropic).shots(horizon(20, 120, 250))
	mislabelled[1].From.AzimuthDeg += 15
	for want, result := range map[string]*calibration.Result{
		"is worse than none: ":                        ring.fit(t, calibration.Config{}, ring.shots(horizon(20, 21))),
		"can be worse than none":                      unequal.fit(t, calibration.Config{}, unequal.shots(horizon(20))),
		"said to be aligned, but":                     unequal.fit(t, calibration.Config{Aligned: true}, unequal.shots(horizon(20, 120, 250))),
		"may be worse than none":                      pole.fit(t, calibration.Config{}, pole.shots(horizon(20, 120, 250))),
		"no recording lies between azimuths 170° and": pole.fit(t, calibration.Config{}, pole.shots(nec.Azimuths(36, 0, 0)[:18])),
		"as coming from azimuths 20°, 120°, 250°":     ring.fit(t, calibration.Config{}, mislabelled),
	} {
		if !strings.Contains(strings.Join(result.Warnings, "\n"), want) {
			t.Errorf("want %q, got %q", want, result.Warnings)
		}
	}
}

func TestShotsThatDoNotBelongTogetherAreRefused(t *testing.T) {
	b := idealBench(8, 0.5, isotropic)
	for want, spoil := range map[string]func([]calibration.Shot){
		"calibrate each frequency by itself": func(s []calibration.Shot) { s[1].Front.FrequencyHz = 1e8 },
		"shot 2 has 7 channels":              func(s []calibration.Shot) { s[2].Front.Response = s[2].Front.Response[:7] },
		"fewer than three":                   func(s []calibration.Shot) { clear(s[0].Front.Response[2:]) },
		"not a finite number":                func(s []calibration.Shot) { s[0].Front.Response[0] = cmplx.NaN() },
		"the recordings disagree":            func(s []calibration.Shot) { s[0].From, s[2].From, s[4].From = s[2].From, s[4].From, s[0].From },
	} {
		shots := b.shots(horizon(20, 70, 120, 190, 250, 320))
		spoil(shots)
		if _, err := calibration.Fit(calibration.Config{Circle: b.circle}, shots); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
