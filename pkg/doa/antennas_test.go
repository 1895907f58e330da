package doa_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func realRings() []array.Circle {
	return []array.Circle{{Elements: 5, RadiusWavelengths: 0.2}, {Elements: 5, RadiusWavelengths: 0.3}, {Elements: 5, RadiusWavelengths: 0.4}, {Elements: 8, RadiusWavelengths: 0.52}, {Elements: 16, RadiusWavelengths: 1}}
}

func ringResponses(t *testing.T, circle array.Circle, directions []array.Direction) [][]complex128 {
	t.Helper()
	return nec.Ring(circle.Elements, circle.RadiusWavelengths).Responses(t, directions...)
}

func TestCoupledRingsReachTheBoundUnderTheirModel(t *testing.T) {
	rng := testrig.Rand(1)
	for _, circle := range realRings() {
		f := newFinder(t, doa.Config{Circle: circle, Model: coupledModel(t, circle), MaxSources: doa.AutoSources}, iq.CI16LE)
		level, raised := nec.Azimuths(301, 0.3, 0), nec.Azimuths(61, 0.3, 30)
		responses := ringResponses(t, circle, slices.Concat(level, raised))
		var onLevel, above tally
		var elevationErrorsDeg []float64
		for d, direction := range slices.Concat(level, raised) {
			got := f.window(testrig.Encode(iq.CI16LE, nec.Samples(rng, snapshots, nec.Source{Response: responses[d], SNRDB: 20})))
			if direction.ElevationDeg == 0 {
				onLevel.add(got, direction.AzimuthDeg)
				continue
			}
			above.add(got, direction.AzimuthDeg)
			elevationErrorsDeg = append(elevationErrorsDeg, got.ElevationDeg-30)
		}
		boundDeg, _ := circle.Bound(0, snapshots, 20)
		t.Logf("%v: %.2f times the bound; %v\nat 30°: elevation within %.2f°; %v", circle, onLevel.rmsDeg()/boundDeg, &onLevel, rms(elevationErrorsDeg), &above)
		if onLevel.ok < onLevel.windows || onLevel.rmsDeg() > 1.3*boundDeg || onLevel.coverage() < 0.9 || onLevel.coverage() > 0.99 || onLevel.leastFit < 0.99 {
			t.Errorf("%v is not at its bound of %.3f°", circle, boundDeg)
		}
		if above.ok < above.windows || rms(elevationErrorsDeg) > 2 || above.leastFit < 0.99 || onLevel.withOthers+above.withOthers > 1 {
			t.Errorf("%v is wrong above the horizon, or finds further waves", circle)
		}
	}
}

// plainML maximises aᴴRa, starting from the truth.
func plainML(positions []array.Point, samples []complex64, from array.Direction) array.Direction {
	n := len(positions)
	matrix := make([]complex128, n*n)
	for frame := range slices.Chunk(samples, n) {
		for i := range matrix {
			matrix[i] += complex128(frame[i/n]) * cmplx.Conj(complex128(frame[i%n]))
		}
	}
	return maximise(from, func(d array.Direction) (sum float64) {
		a := responseOf(positions, d)
		for i, entry := range matrix {
			sum += real(cmplx.Conj(a[i/n]) * entry * a[i%n])
		}
		return sum
	})
}

// maximise is a pattern search for the nearest peak.
func maximise(from array.Direction, power func(array.Direction) float64) array.Direction {
	best := power(from)
	for stepDeg := 2.0; stepDeg > 1e-3; {
		before := best
		for _, move := range [][2]float64{{1, 0}, {-1, 0}, {0, 8}, {0, -8}} {
			trial := array.Direction{AzimuthDeg: from.AzimuthDeg + move[0]*stepDeg, ElevationDeg: from.ElevationDeg + move[1]*stepDeg}
			if p := power(trial); p > best {
				from, best = trial, p
			}
		}
		if best == before {
			stepDeg /= 2
		}
	}
	return from
}

func TestUncalibratedRingsMatchPlainMaximumLikelihood(t *testing.T) {
	rng := testrig.Rand(2)
	for _, circle := range append(realRings(), array.Circle{Elements: 5, RadiusWavelengths: 0.15}, array.Circle{Elements: 16, RadiusWavelengths: 1.28}) {
		directions := nec.Azimuths(181, 0.3, 0)
		responses := ringResponses(t, circle, directions)
		for _, refine := range []doa.Refine{doa.RefinePairs, doa.RefineFull} {
			if refine == doa.RefineFull && circle.Elements <= 12 {
				continue
			}
			f := newFinder(t, doa.Config{Circle: circle, Refine: refine, MaxSources: doa.AutoSources}, iq.CF32LE)
			var ours tally
			var plainErrorsDeg []float64
			for d, direction := range directions {
				samples := nec.Samples(rng, snapshots, nec.Source{Response: responses[d], SNRDB: 20})
				ours.add(f.find(samples), direction.AzimuthDeg)
				plainErrorsDeg = append(plainErrorsDeg, plainML(circle.Model().Positions, samples, direction).AzimuthDeg-direction.AzimuthDeg)
			}
			t.Logf("%v, %s: plain ML %.3f°; %v", circle, refine, rms(plainErrorsDeg), &ours)
			if ours.ok < ours.windows || ours.rmsDeg() > 1.2*rms(plainErrorsDeg) || ours.withOthers > 0 || ours.coverage() < 0.9 {
				t.Errorf("%v, %s: worse than plain maximum likelihood", circle, refine)
			}
		}
	}
}

// outwardResponse is that of elements that face away from the centre, with the variance of its bound at 10 dB.
func outwardResponse(circle array.Circle, from array.Direction) (response []complex128, boundDeg2 float64) {
	at := func(azimuthDeg float64) []complex128 {
		response := responseOf(circle.Model().Positions, array.Direction{AzimuthDeg: azimuthDeg, ElevationDeg: from.ElevationDeg})
		for n := range response {
			facing := (1 + math.Cos(azimuthDeg*math.Pi/180-2*math.Pi*float64(n)/float64(circle.Elements))) / 2
			response[n] *= complex(0.03+facing*facing, 0)
		}
		return response
	}
	const stepDeg = 0.01
	response, slope := at(from.AzimuthDeg), at(from.AzimuthDeg+stepDeg)
	cmplxs.Sub(slope, response)
	information := real(cmplxs.Dot(slope, slope)) - math.Pow(cmplx.Abs(cmplxs.Dot(response, slope)), 2)/real(cmplxs.Dot(response, response))
	return response, stepDeg * stepDeg / (2 * snapshots * 10 * information)
}

func TestOutwardFacingElementsNeedNoPattern(t *testing.T) {
	const trials = 200
	rng := testrig.Rand(3)
	for _, elements := range []int{32, 45, 64, 128} {
		circle := array.Circle{Elements: elements, RadiusWavelengths: 0.25 / math.Sin(math.Pi/float64(elements))}
		finders, tallies := map[doa.Refine]*finder{}, map[doa.Refine]*tally{}
		for _, refine := range allModes() {
			finders[refine], tallies[refine] = newFinder(t, doa.Config{Circle: circle, Refine: refine}, iq.CI16LE), new(tally)
		}
		var boundDeg2 float64
		for range trials {
			from := onHorizon(360 * rng.Float64())
			response, variance := outwardResponse(circle, from)
			boundDeg2 += variance / trials
			frames := testrig.Encode(iq.CI16LE, nec.Samples(rng, snapshots, nec.Source{Response: response, SNRDB: 10}))
			for refine, f := range finders {
				tallies[refine].add(f.window(frames), from.AzimuthDeg)
			}
		}
		for _, refine := range allModes() {
			got := tallies[refine]
			t.Logf("N = %d, %s: %.2f times the bound of %.4f°; %v", elements, refine, got.rmsDeg()/math.Sqrt(boundDeg2), math.Sqrt(boundDeg2), got)
			if got.wrong > trials/200 || got.ok < trials*95/100 || (refine == doa.RefineFull && (got.rmsDeg() > 1.3*math.Sqrt(boundDeg2) || got.leastFit < 0.9)) {
				t.Errorf("N = %d, %s: not good enough", elements, refine)
			}
		}
	}
}

func TestAnyTwoOfFiveElementsMayBeDead(t *testing.T) {
	const trials = 1000
	for _, radiusWavelengths := range []float64{0.2, 0.3, 0.4} {
		circle := array.Circle{Elements: 5, RadiusWavelengths: radiusWavelengths}
		calibrated := circle.Model()
		calibrated.Residual = 1e-5
		for name, config := range map[string]doa.Config{"circle": {Circle: circle}, "positions": {Model: circle.Model()}, "calibrated": {Model: calibrated}} {
			config.MaxSources = doa.AutoSources
			f, rng := newFinder(t, config, iq.CF32LE), testrig.Rand(4)
			var all tally
			for range trials {
				gains, dead := phaseErrors(rng, 5, 2), rng.Perm(5)
				gains[dead[0]], gains[dead[1]] = 0, 0
				from := onHorizon(360 * rng.Float64())
				source := nec.Source{Response: times(responseOf(circle.Model().Positions, from), gains), SNRDB: 5 + 25*rng.Float64()}
				all.add(f.find(nec.Samples(rng, snapshots, source)), from.AzimuthDeg)
			}
			farOff := len(slices.DeleteFunc(slices.Clone(all.errorsDeg), func(errorDeg float64) bool { return errorDeg < 10 }))
			t.Logf("R = %g, %s: %d are over 10° wrong; %v", radiusWavelengths, name, farOff, &all)
			if farOff >= trials/200 || all.ok+all.ambiguous < trials*99/100 || all.ok < trials/10 || all.coverage() < 0.9 {
				t.Errorf("R = %g, %s: sure and wrong, or never sure", radiusWavelengths, name)
			}
		}
	}
}
