package doa_test

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const snapshots = 200

func allModes() []doa.Refine {
	return []doa.Refine{doa.RefineNone, doa.RefineSubset, doa.RefinePairs, doa.RefineFull}
}

func configOf(elements int, radiusWavelengths float64, refine doa.Refine) doa.Config {
	return doa.Config{Circle: array.Circle{Elements: elements, RadiusWavelengths: radiusWavelengths}, Refine: refine}
}

func waveOn(config doa.Config, azimuthDeg, elevationDeg, snrDB float64) testrig.Wave {
	return testrig.Wave{Elements: config.Elements, RadiusWavelengths: config.RadiusWavelengths, AzimuthDeg: azimuthDeg, ElevationDeg: elevationDeg, SNRDB: snrDB}
}

// finder joins an accumulator to an estimator, as a program would.
type finder struct {
	*doa.Estimator
	accumulator *covariance.Accumulator
	frames      []byte
	input       doa.Input
}

func newFinder(t testing.TB, config doa.Config, format iq.Format) *finder {
	t.Helper()
	estimator, err := doa.New(config)
	if err != nil {
		t.Fatal(err)
	}
	f, elements := &finder{Estimator: estimator}, config.Elements
	if elements == 0 {
		elements = len(config.Model.Positions)
	}
	if f.accumulator, err = covariance.New(covariance.Config{Format: format, Channels: elements, Pairs: estimator.Pairs(), Kernel: config.Kernel}); err != nil {
		t.Fatal(err)
	}
	f.input.Correlate = func(dst, weights []complex128) { f.accumulator.Correlate(dst, f.frames, weights) }
	return f
}

func (f *finder) window(frames []byte) doa.Result {
	f.frames = frames
	f.accumulator.Add(frames)
	f.input.Window = f.accumulator.Finish()
	return f.Estimate(f.input)
}

func (f *finder) find(samples []complex64) doa.Result {
	return f.window(testrig.Encode(iq.CF32LE, samples))
}

// scaleChannels multiplies each channel by its gain, in place.
func scaleChannels(samples []complex64, gains []complex128) []complex64 {
	for i := range samples {
		samples[i] *= complex64(gains[i%len(gains)])
	}
	return samples
}

// responseOf is each element's phasor, from the path to a distant source.
func responseOf(positions []array.Point, from array.Direction) []complex128 {
	const rangeWavelengths = 1e8
	level := cmplx.Rect(rangeWavelengths*math.Cos(from.ElevationDeg*math.Pi/180), from.AzimuthDeg*math.Pi/180)
	height := rangeWavelengths * math.Sin(from.ElevationDeg*math.Pi/180)
	var response []complex128
	for _, at := range positions {
		path := math.Hypot(cmplx.Abs(level-complex(at.X, at.Y)), height-at.Z)
		response = append(response, cmplx.Rect(1, -2*math.Pi*(path-rangeWavelengths)))
	}
	return response
}

func onHorizon(azimuthDeg float64) array.Direction { return array.Direction{AzimuthDeg: azimuthDeg} }

// times multiplies a response by gains, in place.
func times(response, gains []complex128) []complex128 {
	for n := range response {
		response[n] *= gains[n%len(gains)]
	}
	return response
}

func phaseErrors(rng *rand.Rand, elements int, sigmaDeg float64) []complex128 {
	gains := make([]complex128, elements)
	for n := range gains {
		gains[n] = cmplx.Rect(1, sigmaDeg*math.Pi/180*rng.NormFloat64())
	}
	return gains
}

// coupledModel fits a ring's coupling to nec2c's responses. Its residual is that of a 20 dB calibration.
func coupledModel(t testing.TB, circle array.Circle) *array.Model {
	t.Helper()
	model, n := circle.Model(), circle.Elements
	directions := nec.Azimuths(2*n+1, 1, 0)
	responses := nec.Ring(n, circle.RadiusWavelengths).Responses(t, directions...)
	// A circulant matrix multiplies each phase mode by a number.
	model.Coupling, model.Residual, model.ResidualDeg = make([]complex128, n*n), 2e-5, 0.002
	for mode := range n {
		turn := func(place int) complex128 { return cmplx.Rect(1, 2*math.Pi*float64(mode*place)/float64(n)) }
		var product, power complex128
		for d, direction := range directions {
			var ideal, measured complex128
			for place, phasor := range responseOf(model.Positions, direction) {
				ideal += phasor * turn(-place)
				measured += responses[d][place] * turn(-place)
			}
			product, power = product+measured*cmplx.Conj(ideal), power+ideal*cmplx.Conj(ideal)
		}
		for i := range model.Coupling {
			model.Coupling[i] += product / power * turn(i/n-i%n) / complex(float64(n), 0)
		}
	}
	return model
}

// tally sums up results against the truth.
type tally struct {
	windows, ok, ambiguous, withOthers int
	// covered counts the ok windows within 1.96 sigma, and wrong those beyond 5.
	covered, wrong int
	errorsDeg      []float64
	sigmaDeg       float64
	leastFit       float64
}

func (y *tally) add(got doa.Result, azimuthDeg float64) {
	y.windows++
	if y.windows == 1 || got.Fit < y.leastFit {
		y.leastFit = got.Fit
	}
	if got.OtherCount > 0 {
		y.withOthers++
	}
	if got.Status == doa.Ambiguous {
		y.ambiguous++
	}
	if got.Status != doa.OK {
		return
	}
	errorDeg := testrig.ApartDeg(got.AzimuthDeg, azimuthDeg)
	y.ok, y.errorsDeg, y.sigmaDeg = y.ok+1, append(y.errorsDeg, errorDeg), y.sigmaDeg+got.AzimuthSigmaDeg
	if errorDeg < 1.96*got.AzimuthSigmaDeg {
		y.covered++
	}
	if errorDeg > 5*got.AzimuthSigmaDeg {
		y.wrong++
	}
}

// addAll counts each direction of a result against the nearest of several true ones.
func (y *tally) addAll(got doa.Result, azimuthsDeg []float64) {
	add := func() {
		y.add(got, slices.MinFunc(azimuthsDeg, func(a, b float64) int {
			return cmp.Compare(testrig.ApartDeg(a, got.AzimuthDeg), testrig.ApartDeg(b, got.AzimuthDeg))
		}))
	}
	add()
	for _, other := range got.Others[:got.OtherCount] {
		got.Status, got.Direction, got.AzimuthSigmaDeg = doa.OK, other.Direction, other.AzimuthSigmaDeg
		add()
	}
}

func (y *tally) rmsDeg() float64   { return rms(y.errorsDeg) }
func (y *tally) coverage() float64 { return float64(y.covered) / float64(y.ok) }

// ninetiethDeg is the error that 90% stay within. It counts a window that is not ok as 180° wrong.
func (y *tally) ninetiethDeg() float64 {
	sorted := append(slices.Sorted(slices.Values(y.errorsDeg)), slices.Repeat([]float64{180}, y.windows-y.ok)...)
	return sorted[(len(sorted)-1)*9/10]
}

func (y *tally) String() string {
	return fmt.Sprintf("%d ok, %d ambiguous, %d with others of %d; RMS %.4f°, 90%% within %.4f°, mean sigma %.4f°, coverage %.3f, %d wrong, least fit %.4f",
		y.ok, y.ambiguous, y.withOthers, y.windows, y.rmsDeg(), y.ninetiethDeg(), y.sigmaDeg/float64(y.ok), y.coverage(), y.wrong, y.leastFit)
}

func rms(values []float64) float64 {
	var sum float64
	for _, value := range values {
		sum += value * value
	}
	return math.Sqrt(sum / float64(len(values)))
}

// nearest is the result with the direction nearest to an azimuth in its own fields.
func nearest(got doa.Result, azimuthDeg float64) doa.Result {
	for _, other := range got.Others[:got.OtherCount] {
		if testrig.ApartDeg(other.AzimuthDeg, azimuthDeg) < testrig.ApartDeg(got.AzimuthDeg, azimuthDeg) {
			got.Direction, got.AzimuthSigmaDeg, got.SNRDB = other.Direction, other.AzimuthSigmaDeg, other.SNRDB
		}
	}
	return got
}
