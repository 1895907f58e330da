package doa_test

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestFindsAWaveMadeFromPathLengths(t *testing.T) {
	rng := testrig.Rand(1)
	for _, shape := range [][2]float64{{3, 0.2}, {5, 0.3}, {8, 0.6}, {13, 0.2}, {17, 1.3}, {64, 5}, {120, 0.25}, {121, 0.4}} {
		for _, refine := range allModes() {
			for _, kernel := range isa.Available() {
				config := configOf(int(shape[0]), shape[1], refine)
				config.Kernel = string(kernel)
				wave := waveOn(config, 360*rng.Float64(), 20+40*rng.Float64(), 25)
				got := newFinder(t, config, iq.CF32LE).find(wave.Samples(rng, snapshots))
				if got.Status != doa.OK || testrig.ApartDeg(got.AzimuthDeg, wave.AzimuthDeg) > 2 || math.Abs(got.ElevationDeg-wave.ElevationDeg) > 2 || math.Abs(got.SNRDB-25) > 1 {
					t.Errorf("%s on %s, %+v: %+v", refine, kernel, wave, got)
				}
			}
		}
	}
}

func TestNoModeIsLostOnTheHorizon(t *testing.T) {
	rng := testrig.Rand(2)
	var finders []*finder
	for _, refine := range allModes() {
		finders = append(finders, newFinder(t, configOf(120, 0.25, refine), iq.CI16LE))
	}
	for azimuthDeg := 0.0; azimuthDeg < 360; azimuthDeg += 2.5 {
		frames := testrig.Encode(iq.CI16LE, waveOn(configOf(120, 0.25, ""), azimuthDeg, 0, 10).Samples(rng, snapshots))
		for i, f := range finders {
			if got := f.window(frames); got.Status != doa.OK || testrig.ApartDeg(got.AzimuthDeg, azimuthDeg) > 5 {
				t.Errorf("%s at %g°: %+v", allModes()[i], azimuthDeg, got)
			}
		}
	}
}

// The estimate must be the maximum of aᴴRa, found here by brute force on the whole matrix.
func TestPairsAndFullReachTheWholeArraysMaximum(t *testing.T) {
	rng := testrig.Rand(3)
	for _, config := range []doa.Config{configOf(7, 0.5, doa.RefinePairs), configOf(24, 1, doa.RefineFull)} {
		wave := waveOn(config, 200, 40, -3)
		samples := wave.Samples(rng, snapshots)
		got := newFinder(t, config, iq.CF32LE).find(samples)
		best, bestPower := wave, 0.0
		for i := range 41 * 41 {
			trial := waveOn(config, got.AzimuthDeg+float64(i%41-20)*got.AzimuthSigmaDeg/10, got.ElevationDeg+float64(i/41-20)*got.ElevationSigmaDeg/10, 0)
			var power float64
			response := trial.Response()
			for frame := range slices.Chunk(samples, config.Elements) {
				var beam complex128
				for n, sample := range frame {
					beam += cmplx.Conj(response[n]) * complex128(sample)
				}
				power += real(beam * cmplx.Conj(beam))
			}
			if power > bestPower {
				best, bestPower = trial, power
			}
		}
		if math.Abs(best.AzimuthDeg-got.AzimuthDeg) > 0.25*got.AzimuthSigmaDeg || math.Abs(best.ElevationDeg-got.ElevationDeg) > 0.25*got.ElevationSigmaDeg {
			t.Errorf("%s: %+v, but the maximum is at %+v", config.Refine, got, best)
		}
	}
}

func TestScaleChangesNothing(t *testing.T) {
	for _, refine := range allModes() {
		config := configOf(40, 0.25, refine)
		f := newFinder(t, config, iq.CF32LE)
		samples := waveOn(config, 77, 30, 5).Samples(testrig.Rand(4), snapshots)
		want := f.find(samples)
		for _, scale := range []complex128{1e-6, 1e6} {
			got := f.find(scaleChannels(slices.Clone(samples), []complex128{scale}))
			if got.Status != doa.OK || math.Abs(got.AzimuthDeg-want.AzimuthDeg) > 1e-3 || math.Abs(got.ElevationDeg-want.ElevationDeg) > 1e-3 {
				t.Errorf("%s × %g: %+v, want %+v", refine, real(scale), got, want)
			}
		}
	}
}

func TestConjugateAndCalibrationUndoTheReceiver(t *testing.T) {
	rng := testrig.Rand(5)
	for _, refine := range allModes() {
		config := configOf(16, 0.25, refine)
		samples := waveOn(config, 300, 25, 0).Samples(rng, snapshots)
		want := newFinder(t, config, iq.CF32LE).find(samples)
		for range config.Elements {
			config.Calibration = append(config.Calibration, cmplx.Rect(0.5+rng.Float64(), 2*math.Pi*rng.Float64()))
		}
		config.Conjugate = true
		for i, sample := range scaleChannels(samples, config.Calibration) {
			samples[i] = complex(imag(sample), real(sample))
		}
		if got := newFinder(t, config, iq.CF32LE).find(samples); got.Status != doa.OK || math.Abs(got.AzimuthDeg-want.AzimuthDeg) > 1e-3 {
			t.Errorf("%s: %+v, want %+v", refine, got, want)
		}
	}
}

func TestFrequencyRatioServesALongerWavelength(t *testing.T) {
	actual := configOf(7, 0.3, "")
	actual.MaxSources = 2
	for name, config := range bothPaths(actual) {
		rng := testrig.Rand(6)
		exact, higher := newFinder(t, config, iq.CF32LE), newFinder(t, config.Scaled(1/0.6), iq.CF32LE)
		higher.input.FrequencyRatio = 0.6
		for _, elevationDeg := range []float64{0, 50} {
			one := nec.Source{Response: waveOn(actual, 123, elevationDeg, 0).Response(), SNRDB: 30}
			for _, sources := range [][]nec.Source{{one}, {one, {Response: waveOn(actual, 300, 20, 0).Response(), SNRDB: 25}}} {
				samples := nec.Samples(rng, snapshots, sources...)
				got, want := higher.find(samples), exact.find(samples)
				if math.Abs(got.AzimuthDeg-123) > 0.2 || math.Abs(got.ElevationDeg-elevationDeg) > 4*got.ElevationSigmaDeg || got.OtherCount != len(sources)-1 ||
					math.Abs(got.AzimuthSigmaDeg/want.AzimuthSigmaDeg-1) > 0.02 || math.Abs(got.ElevationSigmaDeg/want.ElevationSigmaDeg-1) > 0.02 {
					t.Errorf("%s: %+v, want %+v", name, got, want)
				}
			}
		}
	}
}

func TestAWindowOfAnotherEstimatorPanicsClearly(t *testing.T) {
	f := newFinder(t, configOf(5, 0.3, ""), iq.CU8)
	for want, window := range map[string]*covariance.Window{
		"Input.Window is nil": nil,
		"has 6 pairs of 5 channels, but this estimator needs 10 of 5": {Pairs: make([]complex128, 6), Powers: make([]float64, 5)},
		"has 10 pairs of 6 channels":                                  {Pairs: make([]complex128, 10), Powers: make([]float64, 6)},
	} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
					t.Errorf("got %q, want %q", got, want)
				}
			}()
			f.Estimate(doa.Input{Window: window})
		}()
	}
}

func TestTheZeroConfigReportsOneSource(t *testing.T) {
	rng := testrig.Rand(9)
	for _, c := range []struct{ elements, maxSources, others int }{{5, 0, 0}, {5, 1, 0}, {4, doa.AutoSources, 0}, {5, doa.AutoSources, 1}, {12, doa.AutoSources, 1}, {13, doa.AutoSources, 0}, {13, 2, 1}} {
		config := configOf(c.elements, 0.35, "")
		config.MaxSources = c.maxSources
		samples := nec.Samples(rng, snapshots, mix(rng, config.Circle.Model(), []float64{40, 100}, []float64{20, 15})...)
		if got := newFinder(t, config, iq.CF32LE).find(samples); got.OtherCount != c.others {
			t.Errorf("%+v: %+v", c, got)
		}
	}
}

func TestPairBudget(t *testing.T) {
	for elements := 3; elements <= 130; elements++ {
		for _, radiusWavelengths := range []float64{0.25, 0.3, 4} {
			want := (elements + 1) / 2
			if elements <= 12 {
				want = elements * (elements - 1) / 2
			} else if radiusWavelengths > 0.25 {
				want = elements
			}
			if got := len(newFinder(t, configOf(elements, radiusWavelengths, doa.RefineFull), iq.CU8).Pairs()); got != want {
				t.Errorf("N = %d, R = %g: %d pairs, want %d", elements, radiusWavelengths, got, want)
			}
		}
	}
}

func TestLikelihoodPeaksAtTheAzimuth(t *testing.T) {
	five := configOf(5, 0.3, doa.RefinePairs)
	for _, config := range []doa.Config{five, configOf(64, 1, doa.RefineFull), {Circle: five.Circle, Model: madeUpCoupling(testrig.Rand(7), five.Circle)}} {
		f := newFinder(t, config, iq.CF32LE)
		f.findWave(testrig.Rand(7), cmp.Or(config.Model, config.Circle.Model()), array.Direction{AzimuthDeg: 60, ElevationDeg: 10}, 30)
		likelihood := make([]float32, 360)
		f.Likelihood(likelihood)
		if likelihood[60] != 1 || likelihood[240] > 0.8 || slices.Min(likelihood) < 0 {
			t.Errorf("N = %d: peak at %d", config.Elements, slices.Index(likelihood, 1))
		}
	}
}

func TestBadConfigurationsNameTheCause(t *testing.T) {
	for want, change := range map[string]func(*doa.Config){
		"3 to 1024":         func(c *doa.Config) { c.Elements = 2 },
		"radius":            func(c *doa.Config) { c.RadiusWavelengths = math.NaN() },
		"none, subset":      func(c *doa.Config) { c.Refine = "best" },
		"repeats":           func(c *doa.Config) { c.Subset = []int{1, 2, 2} },
		"leaves the array":  func(c *doa.Config) { c.Subset = []int{1, 2, 8} },
		"has 2 channels":    func(c *doa.Config) { c.Calibration = []complex128{1, 1} },
		"cannot be undone":  func(c *doa.Config) { c.Calibration = make([]complex128, 8) },
		"1 to 4 sources":    func(c *doa.Config) { c.MaxSources = 5 },
		"highest elevation": func(c *doa.Config) { c.MaxElevationDeg = new(-1.0) },
		"has no ends":       func(c *doa.Config) { c.Sector.ToDeg = math.NaN() },
		"has 4 positions":   func(c *doa.Config) { c.Model = line(4, 0.4) },
		"at most 64":        func(c *doa.Config) { *c = doa.Config{Model: line(65, 0.4)} },
		"at one place":      func(c *doa.Config) { *c = doa.Config{Model: line(4, 0)} },
		"too wide":          func(c *doa.Config) { *c = doa.Config{Model: scattered(testrig.Rand(1), 30, 400, 0)} },
		"NaN or Inf":        func(c *doa.Config) { *c = doa.Config{Model: line(4, math.NaN())} },
		"has 1 gains":       func(c *doa.Config) { c.Model = &array.Model{Positions: line(8, 1).Positions, Gains: []complex128{1}} },
		"need 64": func(c *doa.Config) {
			c.Model = &array.Model{Positions: line(8, 1).Positions, Coupling: []complex128{1}}
		},
		"has 1 rows": func(c *doa.Config) {
			c.Model = &array.Model{Positions: line(8, 1).Positions, Table: [][]complex128{{1}}}
		},
		"no kernel": func(c *doa.Config) { c.Kernel = "mmx" },
	} {
		config := configOf(8, 0.25, "")
		change(&config)
		if _, err := doa.New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestMethodSaysWhatIsDone(t *testing.T) {
	rng := testrig.Rand(8)
	five, massive := array.Circle{Elements: 5, RadiusWavelengths: 0.3}, array.Circle{Elements: 48, RadiusWavelengths: 0.25}
	for want, config := range map[string]doa.Config{
		"likelihood search, then maximum likelihood on all pairs":                  {Circle: five},
		"likelihood search, then maximum likelihood on all pairs; up to 2 sources": {Circle: five, MaxSources: doa.AutoSources},
		"Algorithm 1, then Newton steps on the pairs across the circle":            {Circle: massive, MaxSources: doa.AutoSources},
		"maximum likelihood on all pairs, for the elements' positions":             {Model: line(4, 0.4)},
		"maximum likelihood on all pairs, for the array's measured coupling; up to 2 sources; echoes are resolved": {
			Circle: five, Model: madeUpCoupling(rng, five), MaxSources: doa.AutoSources,
		},
		"Algorithm 1, then a fit for the array's measured coupling": {Circle: massive, Model: madeUpCoupling(rng, massive), Refine: doa.RefineNone},
	} {
		if got := newFinder(t, config, iq.CU8).Method(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
