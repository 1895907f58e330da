package doa_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestTwinDirectionsAreAmbiguous(t *testing.T) {
	rng := testrig.Rand(1)
	for _, refine := range allModes() {
		config := configOf(4, 0.5, refine)
		f := newFinder(t, config, iq.CF32LE)
		for _, snrDB := range []float64{0, 10, 40, 200} {
			for range 20 {
				// The four points of the compass give the same samples.
				got := f.find(waveOn(config, 0, 0, snrDB).Samples(rng, snapshots))
				if got.Status != doa.Ambiguous || math.Abs(math.Remainder(got.Rival.AzimuthDeg, 90)) > 5 || testrig.ApartDeg(got.AzimuthDeg, got.Rival.AzimuthDeg) < 80 {
					t.Fatalf("%s at %g dB: %+v", refine, snrDB, got)
				}
			}
		}
	}
}

func TestSparseArraysAreRarelySureAndWrong(t *testing.T) {
	const trials = 500
	rng := testrig.Rand(2)
	for _, config := range []doa.Config{configOf(5, 2, ""), configOf(6, 1, ""), configOf(8, 5, "")} {
		f := newFinder(t, config, iq.CF32LE)
		wrong, ambiguous := 0, 0
		for range trials {
			wave := waveOn(config, 360*rng.Float64(), 55*rng.Float64(), -5)
			got := f.find(wave.Samples(rng, snapshots))
			if got.Status == doa.Ambiguous {
				ambiguous++
			} else if testrig.ApartDeg(got.AzimuthDeg, wave.AzimuthDeg) > 6*got.AzimuthSigmaDeg {
				wrong++
			}
		}
		if wrong > trials/200 || ambiguous == 0 {
			t.Errorf("N = %d: %d sure and wrong, %d ambiguous", config.Elements, wrong, ambiguous)
		}
	}
}

// Two equal sources have the phases of one between them: the classic confident wrong bearing.
func TestASecondTransmitterWidensTheErrorBars(t *testing.T) {
	rng := testrig.Rand(3)
	for _, config := range []doa.Config{configOf(5, 0.3, ""), configOf(8, 0.5, ""), configOf(120, 0.25, ""), configOf(120, 0.25, doa.RefineFull), configOf(64, 5, "")} {
		f := newFinder(t, config, iq.CF32LE)
		for _, apartDeg := range []float64{20, 45, 90, 170} {
			first := 360 * rng.Float64()
			samples := waveOn(config, first, 0, 20).Samples(rng, snapshots)
			alone := f.find(samples)
			for i, sample := range waveOn(config, first+apartDeg, 0, 20).Samples(rng, snapshots) {
				samples[i] += sample
			}
			got := f.find(samples)
			missDeg := min(testrig.ApartDeg(got.AzimuthDeg, first), testrig.ApartDeg(got.AzimuthDeg, first+apartDeg))
			if got.Fit >= alone.Fit || got.AzimuthSigmaDeg < 3*alone.AzimuthSigmaDeg || (got.Status == doa.OK && missDeg > 3*got.AzimuthSigmaDeg) {
				t.Errorf("N = %d, %g° apart: %g° from the nearer: %+v", config.Elements, apartDeg, missDeg, got)
			}
		}
	}
}

func TestPhaseErrorsWidenTheErrorBarsToMatch(t *testing.T) {
	const trials = 200
	rng := testrig.Rand(4)
	for _, config := range []doa.Config{configOf(8, 0.5, ""), configOf(40, 0.25, ""), configOf(40, 2, doa.RefineFull)} {
		f := newFinder(t, config, iq.CF32LE)
		var errorSquares, sigmaSquares, fit float64
		for range trials {
			gains := make([]complex128, config.Elements)
			for n := range gains {
				gains[n] = cmplx.Rect(1, 0.2*rng.NormFloat64())
			}
			wave := waveOn(config, 360*rng.Float64(), 30, 20)
			got := f.find(scaleChannels(wave.Samples(rng, 50), gains))
			errorSquares += math.Pow(testrig.ApartDeg(got.AzimuthDeg, wave.AzimuthDeg), 2)
			sigmaSquares += got.AzimuthSigmaDeg * got.AzimuthSigmaDeg
			fit += got.Fit / trials
		}
		if ratio := math.Sqrt(sigmaSquares / errorSquares); ratio < 0.8 || ratio > 1.5 || fit > 0.96 {
			t.Errorf("N = %d: sigma is %.2f times the error, fit %.3f", config.Elements, ratio, fit)
		}
	}
}

func TestSquelchDropsWeakSignals(t *testing.T) {
	config := configOf(8, 0.4, "")
	config.MinSNRDB = new(6.0)
	for snrDB, want := range map[float64]doa.Status{3: doa.NoSignal, 9: doa.OK} {
		if got := newFinder(t, config, iq.CF32LE).find(waveOn(config, 10, 10, snrDB).Samples(testrig.Rand(5), snapshots)); got.Status != want {
			t.Errorf("%g dB: %+v", snrDB, got)
		}
	}
}

func TestSquelchJudgesEachSource(t *testing.T) {
	rng, config := testrig.Rand(5), configOf(8, 0.4, "")
	config.MaxSources = 2
	samples := nec.Samples(rng, snapshots, mix(rng, config.Circle.Model(), []float64{40, 100}, []float64{20, 10})...)
	for minSNRDB, others := range map[float64]int{7: 1, 13: 0} {
		config.MinSNRDB = &minSNRDB
		if got := newFinder(t, config, iq.CF32LE).find(samples); got.Status != doa.OK || got.OtherCount != others || math.Abs(got.AzimuthDeg-40) > 0.5 {
			t.Errorf("above %g dB: %+v", minSNRDB, got)
		}
	}
}

func TestSilentChannelsDoNotSpoilTheBearing(t *testing.T) {
	for _, refine := range allModes() {
		config := configOf(40, 0.25, refine)
		gains := slices.Repeat([]complex128{1}, 40)
		gains[0], gains[5], gains[19] = 0, 0, 0
		got := newFinder(t, config, iq.CF32LE).find(scaleChannels(waveOn(config, 207, 20, 20).Samples(testrig.Rand(6), snapshots), gains))
		if got.Status != doa.OK || testrig.ApartDeg(got.AzimuthDeg, 207) > 1 || math.Abs(got.SNRDB-20) > 1 {
			t.Errorf("%s: %+v", refine, got)
		}
	}
}

func TestTwoLiveElementsAdmitThatTheyCannotTell(t *testing.T) {
	config := configOf(3, 0.25, "")
	got := newFinder(t, config, iq.CF32LE).find(scaleChannels(waveOn(config, 20, 0, 20).Samples(testrig.Rand(7), snapshots), []complex128{1, 1, 0}))
	if got.Status == doa.OK && got.AzimuthSigmaDeg < 45 {
		t.Errorf("%+v", got)
	}
}

func TestResultsAreFiniteWhateverTheInput(t *testing.T) {
	rng := testrig.Rand(8)
	extremes := []complex128{0, 0, 1, 1, 1, -1, 1e-22, 1e-30, 1e17, 1e30, complex(math.NaN(), 0), complex(0, math.Inf(1))}
	seen := map[doa.Status]int{}
	for range 3000 {
		config := configOf(3+rng.IntN(22), []float64{1e-4, 0.1, 0.25, 0.6, 2}[rng.IntN(5)], allModes()[rng.IntN(4)])
		config.MaxSources = rng.IntN(doa.MaxSources+2) - 1
		wave := waveOn(config, 90*float64(rng.IntN(4)), 45*float64(rng.IntN(3)), []float64{-20, 0, 30, 300}[rng.IntN(4)])
		switch rng.IntN(8) {
		case 0:
			config.Model = madeUpCoupling(rng, config.Circle)
		case 1:
			config.RadiusWavelengths, config.Model = 0, scattered(rng, config.Elements, config.RadiusWavelengths, float64(rng.IntN(2)))
		case 2:
			config.RadiusWavelengths, config.Model = 0, line(config.Elements, config.RadiusWavelengths/4)
		case 3:
			config.MaxElevationDeg, config.Sector = new(20*float64(rng.IntN(3))), doa.Sector{FromDeg: 300, ToDeg: 200}
		case 4:
			config.Model = config.Circle.Model()
			config.Model.Residual = 1e-6
		}
		gains := slices.Repeat([]complex128{1}, config.Elements)
		for range rng.IntN(config.Elements) * rng.IntN(2) {
			gains[rng.IntN(config.Elements)] = extremes[rng.IntN(len(extremes))]
		}
		samples := wave.Samples(rng, []int{1, 2, 3, 40, 40}[rng.IntN(5)])
		if rng.IntN(3) == 0 {
			wave.AzimuthDeg += 100
			for i, sample := range wave.Samples(rng, len(samples)/config.Elements) {
				samples[i] += sample
			}
		}
		f, likelihood := newFinder(t, config, iq.CF32LE), make([]float32, 8)
		got := f.find(scaleChannels(samples, gains))
		if got.Status.HasDirection() {
			f.Likelihood(likelihood)
		}
		if text := fmt.Sprint(got, likelihood); strings.Contains(text, "NaN") || strings.Contains(text, "Inf") {
			t.Fatalf("%+v with gains %v: %s", config, gains, text)
		}
		seen[got.Status]++
		if slices.ContainsFunc(gains, func(g complex128) bool { return cmplx.IsNaN(g) || cmplx.IsInf(g) }) && got.Status != doa.BadInput {
			t.Fatalf("%+v with gains %v: %+v", wave, gains, got)
		}
		inRange := got.AzimuthDeg >= 0 && got.AzimuthDeg < 360 && got.ElevationDeg >= 0 && got.ElevationDeg <= 90 && math.Abs(got.SNRDB) < 100 &&
			got.AzimuthSigmaDeg > 0 && got.AzimuthSigmaDeg < 100 && got.ElevationSigmaDeg > 0 && got.ElevationSigmaDeg < 90 && got.Fit >= 0 && got.Fit <= 1
		if got.Status.HasDirection() && !inRange {
			t.Fatalf("%+v, %+v with gains %v: %+v", config, wave, gains, got)
		}
	}
	if len(seen) != 4 {
		t.Errorf("not every status was reached: %v", seen)
	}
}
