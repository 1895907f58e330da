package doa_test

import (
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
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
	f := &finder{Estimator: estimator}
	if f.accumulator, err = covariance.New(covariance.Config{Format: format, Channels: config.Elements, Pairs: estimator.Pairs(), Kernel: config.Kernel}); err != nil {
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
