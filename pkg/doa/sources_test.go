package doa_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// apart draws azimuths that are at least 30° from each other.
func apart(rng *rand.Rand, count int) (azimuthsDeg []float64) {
	for len(azimuthsDeg) < count {
		next := 360 * rng.Float64()
		if !slices.ContainsFunc(azimuthsDeg, func(other float64) bool { return testrig.ApartDeg(next, other) < 30 }) {
			azimuthsDeg = append(azimuthsDeg, next)
		}
	}
	return azimuthsDeg
}

// The limits are 90th percentiles of deterministic maximum likelihood, in degrees.
func TestIndependentSourcesAreAllFound(t *testing.T) {
	const trials = 300
	rng := testrig.Rand(1)
	for _, c := range []struct {
		elements          int
		radiusWavelengths float64
		snrsDB, limitsDeg []float64
	}{
		{5, 0.33, []float64{20, 20}, []float64{0.22, 0.22}}, {5, 0.33, []float64{20, 10}, []float64{0.16, 0.67}},
		{8, 0.5, []float64{20, 20}, []float64{0.10, 0.10}}, {8, 0.5, []float64{20, 10}, []float64{0.09, 0.26}},
		{16, 1, []float64{20, 20}, []float64{0.03, 0.03}}, {16, 1, []float64{20, 10}, []float64{0.025, 0.08}},
		{120, 0.25, []float64{20, 20}, []float64{0.07, 0.07}}, {120, 0.25, []float64{20, 10}, []float64{0.05, 0.19}},
		{64, 5, []float64{20, 10}, []float64{0.003, 0.008}},
		{8, 0.5, []float64{20, 20, 20}, []float64{0.15, 0.15, 0.15}}, {12, 0.9, []float64{20, 17, 14, 11}, []float64{0.04, 0.06, 0.08, 0.12}},
	} {
		config := configOf(c.elements, c.radiusWavelengths, "")
		config.MaxSources = len(c.snrsDB)
		f, tallies := newFinder(t, config, iq.CI16LE), make([]tally, len(c.snrsDB))
		var complete int
		var snrErrorsDB []float64
		for range trials {
			azimuthsDeg := apart(rng, len(c.snrsDB))
			var sources []nec.Source
			for k, azimuthDeg := range azimuthsDeg {
				sources = append(sources, nec.Source{Response: waveOn(config, azimuthDeg, 0, 0).Response(), SNRDB: c.snrsDB[k]})
			}
			got := f.window(testrig.Encode(iq.CI16LE, nec.Samples(rng, snapshots, sources...)))
			if got.OtherCount == len(sources)-1 && !got.Others[0].Echo && got.SNRDB >= got.Others[0].SNRDB {
				complete++
			}
			for k, azimuthDeg := range azimuthsDeg {
				tallies[k].add(nearest(got, azimuthDeg), azimuthDeg)
				snrErrorsDB = append(snrErrorsDB, nearest(got, azimuthDeg).SNRDB-c.snrsDB[k])
			}
		}
		for k := range tallies {
			t.Logf("N = %d, %v dB, source %d: limit %g°; %v", c.elements, c.snrsDB, k, c.limitsDeg[k], &tallies[k])
			if tallies[k].ninetiethDeg() > 1.3*c.limitsDeg[k] || tallies[k].coverage() < 0.9 || tallies[k].wrong > 1 {
				t.Errorf("N = %d, %v dB: source %d is too far off", c.elements, c.snrsDB, k)
			}
		}
		if complete < trials*99/100 || rms(snrErrorsDB) > 0.5 {
			t.Errorf("N = %d, %v dB: %d of %d windows have all sources, with SNRs off by %.2f dB", c.elements, c.snrsDB, complete, trials, rms(snrErrorsDB))
		}
	}
}

func TestOneSourceStaysOne(t *testing.T) {
	const trials = 200
	rng := testrig.Rand(2)
	steady := func(response []complex128, snrDB float64) []complex64 {
		return nec.Samples(rng, snapshots, nec.Source{Response: response, SNRDB: snrDB})
	}
	// changing joins a window from short pieces, for positions from −½ to ½.
	changing := func(response func(position float64) []complex128) (samples []complex64) {
		for piece := range 20 {
			samples = append(samples, nec.Samples(rng, snapshots/20, nec.Source{Response: response((float64(piece) - 9.5) / 20), SNRDB: 40})...)
		}
		return samples
	}
	for _, circle := range []array.Circle{{Elements: 5, RadiusWavelengths: 0.33}, {Elements: 8, RadiusWavelengths: 0.52}, {Elements: 16, RadiusWavelengths: 1}} {
		config := doa.Config{Circle: circle, MaxSources: doa.MaxSources}
		directions := nec.Azimuths(trials, 0.3, 0)
		coupled := ringResponses(t, circle, directions)
		ideal := func(azimuthDeg float64) []complex128 { return waveOn(config, azimuthDeg, 0, 0).Response() }
		for name, scene := range map[string]func(d int, azimuthDeg float64) []complex64{
			"coupled":          func(d int, _ float64) []complex64 { return steady(coupled[d], 20) },
			"coupled at 50 dB": func(d int, _ float64) []complex64 { return steady(coupled[d], 50) },
			"coupled at 0 dB":  func(d int, _ float64) []complex64 { return steady(coupled[d], 0) },
			"phase errors": func(_ int, azimuthDeg float64) []complex64 {
				return steady(times(ideal(azimuthDeg), phaseErrors(rng, circle.Elements, 5)), 50)
			},
			"moving 18° in the window": func(_ int, azimuthDeg float64) []complex64 {
				return changing(func(position float64) []complex128 { return ideal(azimuthDeg + 18*position) })
			},
			"10% wide": func(_ int, azimuthDeg float64) []complex64 {
				return changing(func(position float64) []complex128 {
					return waveOn(config.Scaled(1+0.1*position), azimuthDeg, 0, 0).Response()
				})
			},
			"unequal noise": func(_ int, azimuthDeg float64) []complex64 {
				levels := make([]complex128, circle.Elements)
				for n := range levels {
					levels[n] = complex(math.Pow(10, -rng.Float64()), 0)
				}
				samples := steady(times(ideal(azimuthDeg), levels), 20)
				for n := range levels {
					levels[n] = 1 / levels[n]
				}
				return scaleChannels(samples, levels)
			},
		} {
			rng = testrig.Rand(2)
			f := newFinder(t, config, iq.CF32LE)
			var all tally
			for d, direction := range directions {
				all.add(f.find(scene(d, direction.AzimuthDeg)), direction.AzimuthDeg)
			}
			if all.withOthers > 1 || all.ok < trials*99/100 {
				t.Errorf("%v, %s: %v", circle, name, &all)
			}
		}
	}
}

func TestACalibrationResolvesAnEcho(t *testing.T) {
	const trials = 300
	rng := testrig.Rand(3)
	for _, circle := range append(realRings(), array.Circle{Elements: 5, RadiusWavelengths: 0.33}) {
		var directions []array.Direction
		for range trials {
			pair := apart(rng, 2)
			directions = append(directions, onHorizon(pair[0]), onHorizon(pair[1]))
		}
		responses := ringResponses(t, circle, directions)
		f := newFinder(t, doa.Config{Circle: circle, Model: coupledModel(t, circle), MaxSources: doa.AutoSources}, iq.CF32LE)
		var direct tally
		var echoes int
		for d := 0; d < len(directions); d += 2 {
			echo := nec.Source{Response: times(responses[d+1], phaseErrors(rng, 1, 1000)), SNRDB: 14, Echo: true}
			got := f.find(nec.Samples(rng, snapshots, nec.Source{Response: responses[d], SNRDB: 20}, echo))
			direct.add(got, directions[d].AzimuthDeg)
			if got.OtherCount == 1 && got.Others[0].Echo && testrig.ApartDeg(got.Others[0].AzimuthDeg, directions[d+1].AzimuthDeg) < 3 {
				echoes++
			}
		}
		t.Logf("%v: %d echoes; %v", circle, echoes, &direct)
		if direct.ninetiethDeg() > 0.4 || direct.wrong > trials/100 || (circle.Elements <= 12) != (echoes > trials*9/10) {
			t.Errorf("%v: the echo pulls the direct wave, or is not reported", circle)
		}
	}
}

// mix adds sources from azimuths on the horizon, through a model, with those SNRs.
func mix(rng *rand.Rand, model *array.Model, azimuthsDeg, snrsDB []float64) []nec.Source {
	var sources []nec.Source
	for k, azimuthDeg := range azimuthsDeg {
		response := make([]complex128, len(model.Positions))
		model.Steering(response, onHorizon(azimuthDeg))
		sources = append(sources, nec.Source{Response: times(response, phaseErrors(rng, 1, 1000)), SNRDB: snrsDB[k]})
	}
	return sources
}

// Whatever is reported must lie near one of the sources, by its own error bars.
func TestHardScenesAreNotSureAndWrong(t *testing.T) {
	const trials = 150
	rng := testrig.Rand(5)
	five, eight, massive := array.Circle{Elements: 5, RadiusWavelengths: 0.33}, array.Circle{Elements: 8, RadiusWavelengths: 0.5}, array.Circle{Elements: 40, RadiusWavelengths: 2.5}
	gainsOnly := func(circle array.Circle) *array.Model {
		model := circle.Model()
		model.Gains, model.Residual = phaseErrors(rng, circle.Elements, 90), 1e-5
		return model
	}
	for _, c := range []struct {
		name   string
		config doa.Config
		snrsDB []float64
		// echo makes the last source an echo of the one before. others is how many should be reported.
		echo   bool
		others int
	}{
		{"one too many on five", doa.Config{Circle: five, MaxSources: 2}, []float64{20, 20, 20}, false, -1},
		{"one too many on eight", doa.Config{Circle: eight, MaxSources: 2}, []float64{20, 20, 20}, false, 1},
		{"one too many on forty", doa.Config{Circle: massive, MaxSources: 2}, []float64{20, 18, 16}, false, -1},
		{"a second, not sought, on a model", doa.Config{Circle: five, Model: madeUpCoupling(rng, five)}, []float64{20, 20}, false, 0},
		{"two weak ones", doa.Config{Circle: five, MaxSources: 2}, []float64{5, 5}, false, 1},
		{"two at 50 dB", doa.Config{Circle: five, MaxSources: 2}, []float64{50, 45}, false, 1},
		{"two on a model", doa.Config{Circle: five, Model: madeUpCoupling(rng, five), MaxSources: 2}, []float64{20, 10}, false, 1},
		{"two on a cloud", doa.Config{Model: scattered(rng, 7, 1, 1), MaxSources: 2}, []float64{20, 10}, false, 1},
		{"three on a field", doa.Config{Model: scattered(rng, 20, 4, 0), MaxSources: 4}, []float64{10, 5, 0}, false, 2},
		{"two on a coupled forty", doa.Config{Circle: massive, Model: madeUpCoupling(rng, massive), MaxSources: 2}, []float64{20, 10}, false, 1},
		{"two on forty, from pairs alone", doa.Config{Circle: massive, MaxSources: 2, PairsOnly: true}, []float64{20, 10}, false, 1},
		{"an echo under gains alone", doa.Config{Circle: five, Model: gainsOnly(five), MaxSources: 2}, []float64{20, 14}, true, 1},
		{"an echo on forty", doa.Config{Circle: massive, Model: gainsOnly(massive), MaxSources: 2}, []float64{20, 14}, true, 1},
		{"an echo on a coupled forty", doa.Config{Circle: massive, Model: madeUpCoupling(rng, massive), MaxSources: 2}, []float64{20, 14}, true, 1},
		{"an echo beside a second", doa.Config{Circle: eight, Model: madeUpCoupling(rng, eight), MaxSources: 3}, []float64{17, 20, 14}, true, 2},
	} {
		f, model := newFinder(t, c.config, iq.CF32LE), cmp.Or(c.config.Model, c.config.Circle.Model())
		if c.config.PairsOnly {
			f.input.Correlate = nil
		}
		var all tally
		var counted int
		for range trials {
			azimuthsDeg := apart(rng, len(c.snrsDB))
			sources := mix(rng, model, azimuthsDeg, c.snrsDB)
			sources[len(sources)-1].Echo = c.echo
			got := f.find(nec.Samples(rng, snapshots, sources...))
			all.addAll(got, azimuthsDeg)
			if c.others < 0 || (got.OtherCount == c.others && (c.others == 0 || got.Others[c.others-1].Echo == c.echo)) {
				counted++
			}
		}
		t.Logf("%s: %d counted right; %v", c.name, counted, &all)
		if all.wrong > all.windows/100 || counted < trials*9/10 {
			t.Errorf("%s: %d counted right; %v", c.name, counted, &all)
		}
	}
}

// Without a calibration the bearings are degrees off. They must not be sure and wrong, nor the powers absurd.
func TestTwoSourcesOnUncalibratedRings(t *testing.T) {
	const trials = 300
	rng := testrig.Rand(4)
	for _, circle := range realRings() {
		var directions []array.Direction
		for range trials {
			pair := apart(rng, 2)
			directions = append(directions, onHorizon(pair[0]), onHorizon(pair[1]))
		}
		responses := ringResponses(t, circle, directions)
		f := newFinder(t, doa.Config{Circle: circle, MaxSources: 2}, iq.CF32LE)
		for _, secondDB := range []float64{20, 10} {
			var all tally
			var tooStrong, both int
			for d := 0; d < len(directions); d += 2 {
				got := f.find(nec.Samples(rng, snapshots, nec.Source{Response: responses[d], SNRDB: 20}, nec.Source{Response: responses[d+1], SNRDB: secondDB}))
				all.addAll(got, []float64{directions[d].AzimuthDeg, directions[d+1].AzimuthDeg})
				both += got.OtherCount
				if got.SNRDB > 24 {
					tooStrong++
				}
			}
			t.Logf("%v, second at %g dB: both in %d; %v", circle, secondDB, both, &all)
			if all.wrong > trials/100 || tooStrong > trials/50 || (circle.RadiusWavelengths >= 0.3 && both < trials*7/10) {
				t.Errorf("%v, second at %g dB: %d are too strong", circle, secondDB, tooStrong)
			}
		}
	}
}
