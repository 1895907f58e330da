package doa_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func line(elements int, spacingWavelengths float64) *array.Model {
	model := &array.Model{}
	for n := range elements {
		model.Positions = append(model.Positions, array.Point{X: spacingWavelengths * float64(n)})
	}
	return model
}

func scattered(rng *rand.Rand, elements int, widthWavelengths, heightWavelengths float64) *array.Model {
	model := &array.Model{}
	for range elements {
		model.Positions = append(model.Positions, array.Point{X: widthWavelengths * rng.Float64(), Y: widthWavelengths * rng.Float64(), Z: heightWavelengths * rng.Float64()})
	}
	return model
}

// madeUpCoupling is a circle whose neighbours couple, and whose receivers differ.
func madeUpCoupling(rng *rand.Rand, circle array.Circle) *array.Model {
	model, n := circle.Model(), circle.Elements
	model.Coupling, model.Residual, model.ResidualDeg = make([]complex128, n*n), 1e-6, 1e-4
	for i := range n {
		model.Coupling[i*n+i], model.Coupling[i*n+(i+1)%n], model.Coupling[i*n+(i+n-1)%n] = 1, 0.2+0.1i, 0.1i
		model.Gains = append(model.Gains, cmplx.Rect(0.7+0.6*rng.Float64(), 7*rng.Float64()))
	}
	return model
}

func (f *finder) findWave(rng *rand.Rand, model *array.Model, from array.Direction, snrDB float64) doa.Result {
	response := responseOf(model.Positions, from)
	if model.Gains != nil || model.Table != nil {
		model.Steering(response, from)
	}
	return f.find(nec.Samples(rng, snapshots, nec.Source{Response: response, SNRDB: snrDB}))
}

// Error bars that hold 95% show both that the estimate is unbiased, and that the slopes of the model are right.
func TestAnyModelGivesHonestErrorBars(t *testing.T) {
	const trials = 300
	rng := testrig.Rand(1)
	five, massive := array.Circle{Elements: 5, RadiusWavelengths: 0.3}, array.Circle{Elements: 48, RadiusWavelengths: 3}
	centred, tabled := five.Model(), madeUpCoupling(rng, five)
	centred.Positions = append(centred.Positions, array.Point{})
	for range 5 {
		series := phaseErrors(rng, 13, 1000)
		tabled.Table = append(tabled.Table, times(series, []complex128{0.05}))
	}
	for name, config := range map[string]doa.Config{
		"a centre element":  {Model: centred},
		"a triangle":        {Model: &array.Model{Positions: []array.Point{{}, {X: 0.4}, {X: 0.1, Y: 0.3}}}},
		"a tetrahedron":     {Model: &array.Model{Positions: []array.Point{{}, {X: 0.3}, {Y: 0.3}, {Z: 0.3}}}},
		"a cloud":           {Model: scattered(rng, 10, 1.5, 1.5)},
		"a field":           {Model: scattered(rng, 24, 6, 0.05)},
		"a table":           {Circle: five, Model: tabled},
		"a coupled massive": {Circle: massive, Model: madeUpCoupling(rng, massive)},
	} {
		rng := testrig.Rand(1)
		config.MaxSources = doa.AutoSources
		for _, ratio := range []float64{1, 0.8} {
			for _, snrDB := range []float64{0, 25} {
				f, actual := newFinder(t, config, iq.CF32LE), config.Scaled(ratio).Model
				f.input.FrequencyRatio = ratio
				var azimuths tally
				var elevationsCovered int
				for range trials {
					from := array.Direction{AzimuthDeg: 360 * rng.Float64(), ElevationDeg: max(0, 80*rng.Float64()-20)}
					got := f.findWave(rng, actual, from, snrDB)
					azimuths.add(got, from.AzimuthDeg)
					if math.Abs(got.ElevationDeg-from.ElevationDeg) < 1.961*got.ElevationSigmaDeg {
						elevationsCovered++
					}
				}
				if azimuths.ok < trials*97/100 || azimuths.coverage() < 0.9 || azimuths.coverage() > 0.99 || azimuths.withOthers > 1 || elevationsCovered < trials*9/10 {
					t.Errorf("%s at %g dB, ratio %g: %d elevations are within their bars; %v", name, snrDB, ratio, elevationsCovered, &azimuths)
				}
			}
		}
	}
}

func TestHeightTellsElevationOnTheHorizon(t *testing.T) {
	model := &array.Model{Positions: []array.Point{{}, {X: 0.3}, {Y: 0.3}, {Z: 0.3}}}
	got := newFinder(t, doa.Config{Model: model}, iq.CF32LE).findWave(testrig.Rand(2), model, array.Direction{AzimuthDeg: 100, ElevationDeg: 2}, 30)
	if math.Abs(got.ElevationDeg-2) > 0.3 || got.ElevationSigmaDeg > 0.15 || math.Abs(got.SNRDB-30) > 0.5 {
		t.Errorf("%+v", got)
	}
}

func TestALineReportsItsMirror(t *testing.T) {
	rng := testrig.Rand(3)
	for _, model := range []*array.Model{line(3, 0.4), line(8, 0.4), line(64, 0.45)} {
		open := newFinder(t, doa.Config{Model: model, MaxSources: doa.AutoSources}, iq.CF32LE)
		front := newFinder(t, doa.Config{Model: model, Sector: doa.Sector{FromDeg: 180, ToDeg: 360}}, iq.CF32LE)
		var all tally
		for azimuthDeg := 180.5; azimuthDeg < 360; azimuthDeg++ {
			got := open.findWave(rng, model, onHorizon(azimuthDeg), 15)
			missDeg := min(testrig.ApartDeg(got.AzimuthDeg, azimuthDeg), testrig.ApartDeg(got.Rival.AzimuthDeg, azimuthDeg))
			if got.Status != doa.Ambiguous || testrig.ApartDeg(got.AzimuthDeg, -got.Rival.AzimuthDeg) > 0.1 || missDeg > 4.5*got.AzimuthSigmaDeg || got.ElevationSigmaDeg < 45 {
				t.Errorf("%d elements, %g°: %+v", len(model.Positions), azimuthDeg, got)
			}
			all.add(front.findWave(rng, model, onHorizon(azimuthDeg), 15), azimuthDeg)
		}
		if all.ok < all.windows-4 || all.coverage() < 0.9 || all.coverage() > 0.99 {
			t.Errorf("%d elements in a sector: %v", len(model.Positions), &all)
		}
	}
}

func TestALineResolvesTwoSources(t *testing.T) {
	model := line(8, 0.45)
	f := newFinder(t, doa.Config{Model: model, MaxSources: 2, Sector: doa.Sector{ToDeg: 180}}, iq.CF32LE)
	rng := testrig.Rand(4)
	for firstDeg := 25.0; firstDeg < 120; firstDeg += 5 {
		got := f.find(nec.Samples(rng, snapshots,
			nec.Source{Response: responseOf(model.Positions, onHorizon(firstDeg)), SNRDB: 20},
			nec.Source{Response: responseOf(model.Positions, onHorizon(firstDeg+30)), SNRDB: 15}))
		if got.Status != doa.OK || got.OtherCount != 1 || math.Abs(got.AzimuthDeg-firstDeg) > 0.3 || math.Abs(got.Others[0].AzimuthDeg-firstDeg-30) > 0.3 {
			t.Errorf("%g°: %+v", firstDeg, got)
		}
	}
}

// bothPaths gives an ideal circle to the fast path and to the general one.
func bothPaths(config doa.Config) map[string]doa.Config {
	general := config
	general.Circle, general.Model = array.Circle{}, config.Circle.Model()
	return map[string]doa.Config{"circle": config, "positions": general}
}

func TestASectorChoosesAmongTwinsAndInventsNothing(t *testing.T) {
	square := configOf(4, 0.5, "")
	for _, azimuthDeg := range []float64{0, 90, 180, 270} {
		square.Sector = doa.Sector{FromDeg: azimuthDeg - 40, ToDeg: azimuthDeg + 40}
		for name, config := range bothPaths(square) {
			got := newFinder(t, config, iq.CF32LE).find(waveOn(square, 0, 0, 20).Samples(testrig.Rand(5), snapshots))
			if got.Status != doa.OK || testrig.ApartDeg(got.AzimuthDeg, azimuthDeg) > 1 {
				t.Errorf("%s, around %g°: %+v", name, azimuthDeg, got)
			}
		}
	}
	five := configOf(5, 0.33, "")
	five.Sector, five.MaxSources = doa.Sector{FromDeg: 300, ToDeg: 60}, 2
	outside, inside := nec.Source{Response: waveOn(five, 170, 0, 0).Response(), SNRDB: 20}, nec.Source{Response: waveOn(five, 20, 0, 0).Response(), SNRDB: 10}
	for name, config := range bothPaths(five) {
		f, rng := newFinder(t, config, iq.CF32LE), testrig.Rand(5)
		if got := f.find(nec.Samples(rng, snapshots, outside)); got.Status != doa.NoSignal || got.Reason != doa.OutsideSector {
			t.Errorf("%s, from outside: %+v", name, got)
		}
		if got := f.find(nec.Samples(rng, snapshots, outside, inside)); got.Status != doa.OK || got.Reason != "" || got.OtherCount > 0 || math.Abs(got.AzimuthDeg-20) > 2 {
			t.Errorf("%s, beside an interferer: %+v", name, got)
		}
	}
}

func TestLowElevationsLeaveFewerTwins(t *testing.T) {
	rng := testrig.Rand(6)
	// On this square, a source on the horizon at 10° has a twin high in the sky.
	square := configOf(4, 0.6, "")
	samples := waveOn(square, 10, 0, 20).Samples(rng, snapshots)
	for _, limitDeg := range []float64{0, 10, 90} {
		square.MaxElevationDeg = &limitDeg
		for name, config := range bothPaths(square) {
			got := newFinder(t, config, iq.CF32LE).find(samples)
			if (got.Status == doa.Ambiguous) != (limitDeg == 90) || (limitDeg < 90 && testrig.ApartDeg(got.AzimuthDeg, 10) > 0.5) {
				t.Errorf("%s, up to %g°: %+v", name, limitDeg, got)
			}
		}
	}
	for _, circle := range []doa.Config{configOf(5, 0.3, ""), configOf(40, 0.25, doa.RefineNone), configOf(40, 0.25, doa.RefineFull)} {
		circle.MaxElevationDeg = new(15.0)
		for name, config := range bothPaths(circle) {
			got := newFinder(t, config, iq.CF32LE).find(waveOn(circle, 45, 35, 20).Samples(testrig.Rand(6), snapshots))
			if got.Status != doa.OK || math.Abs(got.ElevationDeg-15) > 1e-6 || math.Abs(got.AzimuthDeg-45) > 1 || got.Fit > 0.99 {
				t.Errorf("%s of %d, from above the limit: %+v", name, circle.Elements, got)
			}
		}
	}
}

func TestAWaveFromOverheadHasNoAzimuth(t *testing.T) {
	five := configOf(5, 0.3, "")
	for name, config := range bothPaths(five) {
		got := newFinder(t, config, iq.CF32LE).find(waveOn(five, 0, 90, 20).Samples(testrig.Rand(7), snapshots))
		if got.Status != doa.NoSignal || got.Reason != doa.UnknownAzimuth || got.ElevationDeg < 89 || math.Abs(got.SNRDB-20) > 1 {
			t.Errorf("%s: %+v", name, got)
		}
	}
}

func TestTheResidualIsTheFloorOfTheErrorBars(t *testing.T) {
	rng := testrig.Rand(8)
	circle := array.Circle{Elements: 8, RadiusWavelengths: 0.5}
	gainsOnly := circle.Model()
	gainsOnly.Gains = phaseErrors(rng, 8, 90)
	for _, model := range []*array.Model{gainsOnly, madeUpCoupling(rng, circle)} {
		model.Residual, model.ResidualDeg = 1e-3, 0.7
		got := newFinder(t, doa.Config{Circle: circle, Model: model}, iq.CF32LE).findWave(rng, model, onHorizon(33), 30)
		if math.Abs(got.AzimuthDeg-33) > 0.1 || math.Abs(got.AzimuthSigmaDeg-0.7) > 0.01 {
			t.Errorf("%+v", got)
		}
	}
}

// Both the rate and the threshold are checked from both sides, so that neither can drift.
func TestTheDetectorKeepsItsFalseAlarmRateAndThreshold(t *testing.T) {
	const trials, falseAlarm = 1500, 0.03
	rng := testrig.Rand(9)
	five := array.Circle{Elements: 5, RadiusWavelengths: 0.3}
	for name, config := range map[string]doa.Config{
		"five": {Circle: five}, "forty": configOf(40, 0.25, ""),
		"positions": {Model: scattered(rng, 6, 0.7, 0)}, "coupled": {Circle: five, Model: madeUpCoupling(rng, five)},
	} {
		rng := testrig.Rand(9)
		config.FalseAlarm = falseAlarm
		f, model := newFinder(t, config, iq.CF32LE), config.Model
		if model == nil {
			model = config.Circle.Model()
		}
		rate := func(snrDB float64, trials int) (rate float64) {
			for range trials {
				got := f.findWave(rng, model, onHorizon(360*rng.Float64()), snrDB)
				if got.Status != doa.NoSignal || got.Reason != "" {
					rate += 1 / float64(trials)
				}
			}
			return rate
		}
		noise, atThreshold := rate(-200, trials), rate(f.ThresholdDB(snapshots), trials/10)
		t.Logf("%s: %.4f of noise, %.2f at %.1f dB", name, noise, atThreshold, f.ThresholdDB(snapshots))
		if noise > 1.5*falseAlarm || noise < falseAlarm/3 || atThreshold < 0.3 || atThreshold > 0.8 {
			t.Errorf("%s: noise is detected in %.4f of windows, and a signal at the threshold in %.2f", name, noise, atThreshold)
		}
	}
}

func TestUnequalNoiseAndGainsCostTheGeneralPathNothing(t *testing.T) {
	const trials = 400
	rng := testrig.Rand(10)
	circle := array.Circle{Elements: 5, RadiusWavelengths: 0.3}
	calibrated := circle.Model()
	calibrated.Residual = 1e-7
	for _, c := range []struct {
		model *array.Model
		// gains are those of the receivers, after the noise.
		gains []complex128
	}{{circle.Model(), []complex128{1, 30, 0.1, 2, 1}}, {calibrated, []complex128{1}}} {
		fast, general := newFinder(t, doa.Config{Circle: circle}, iq.CF32LE), newFinder(t, doa.Config{Model: c.model, MaxSources: 2}, iq.CF32LE)
		var byFast, byGeneral tally
		for range trials {
			from, levels, inverses := onHorizon(360*rng.Float64()), make([]complex128, 5), make([]complex128, 5)
			for n := range levels {
				levels[n] = complex(math.Pow(10, -rng.Float64()), 0)
				inverses[n] = 1 / levels[n]
			}
			samples := nec.Samples(rng, snapshots, nec.Source{Response: times(responseOf(c.model.Positions, from), levels), SNRDB: 25})
			scaleChannels(scaleChannels(samples, inverses), c.gains)
			byFast.add(fast.find(samples), from.AzimuthDeg)
			byGeneral.add(general.find(samples), from.AzimuthDeg)
		}
		if byGeneral.ok < trials || byGeneral.withOthers > 1 || byGeneral.rmsDeg() > 1.15*byFast.rmsDeg() || byGeneral.coverage() < 0.91 || byGeneral.coverage() > 0.98 {
			t.Errorf("gains %v:\n%v, against\n%v", c.gains, &byGeneral, &byFast)
		}
	}
}

// The circle is so small that nearly all that tells the azimuth is in the table.
func TestATableOfDirectionalElementsGivesTheAzimuth(t *testing.T) {
	rng, circle := testrig.Rand(11), array.Circle{Elements: 4, RadiusWavelengths: 0.01}
	model := circle.Model()
	for n := range circle.Elements {
		// With the ideal response, this is the cardioid 1 + cos(azimuth − θ).
		facing := cmplx.Rect(0.5, math.Pi/2*float64(n))
		model.Table = append(model.Table, []complex128{facing, 0, cmplx.Conj(facing)})
	}
	f := newFinder(t, doa.Config{Circle: circle, Model: model, MaxElevationDeg: new(0.0)}, iq.CF32LE)
	var all tally
	for azimuthDeg := 0.5; azimuthDeg < 360; azimuthDeg++ {
		all.add(f.findWave(rng, model, onHorizon(azimuthDeg), 20), azimuthDeg)
	}
	// The slopes' squares sum to 2, so the bound is 1/√(2·L·SNR·2) radians.
	const boundDeg = 0.2026
	if all.ok < all.windows*99/100 || all.rmsDeg() > 1.15*boundDeg || all.coverage() < 0.91 || all.coverage() > 0.98 {
		t.Error(&all)
	}
}
