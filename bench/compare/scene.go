package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// cachedWindows differ from each other, and together fit the second-level cache.
const cachedWindows = 4

// waveDBFS is the level of testrig.Wave's samples.
const waveDBFS = -20

// scene is one source seen by one array, and how it is processed.
type scene struct {
	testrig.Wave
	format    iq.Format
	snapshots int
	levelDBFS float64
	refine    doa.Refine
	kernel    isa.Set
	removeDC  bool
	seed      uint64
	// secondDeg, unless 0, is the azimuth of a second source as strong as the first.
	secondDeg float64
	// coupled gives neighbouring elements a part of each other's signal, and the estimator a model of that.
	coupled bool
	// silent expects no direction.
	silent bool
}

// paperScene is the setting of the paper's Figure 2, at 10 dB.
func paperScene() scene {
	return scene{
		Wave:   testrig.Wave{Elements: 120, RadiusWavelengths: 0.25, AzimuthDeg: 110, ElevationDeg: 46, SNRDB: 10},
		format: iq.CI16LE, snapshots: 200, levelDBFS: waveDBFS, refine: doa.RefinePairs, seed: 1,
	}
}

// with returns a changed copy.
func (s scene) with(change func(*scene)) scene {
	change(&s)
	return s
}

func (s scene) windowBytes() int { return s.Elements * s.snapshots * s.format.SampleBytes() }

func (s scene) samples(windows int) []byte {
	rng := testrig.Rand(s.seed)
	samples := s.Samples(rng, windows*s.snapshots)
	if s.secondDeg != 0 {
		second := s.Wave
		second.AzimuthDeg = s.secondDeg
		for k, sample := range second.Samples(rng, windows*s.snapshots) {
			samples[k] += sample
		}
	}
	if s.coupled {
		s.couple(rng, samples)
	}
	gain := complex(float32(math.Pow(10, (s.levelDBFS-waveDBFS)/20)), 0)
	for k := range samples {
		samples[k] *= gain
	}
	return testrig.Encode(s.format, samples)
}

func (s scene) model() *array.Model {
	model := array.Circle{Elements: s.Elements, RadiusWavelengths: s.RadiusWavelengths}.Model()
	model.Coupling, model.Residual = make([]complex128, s.Elements*s.Elements), 1e-4
	for n := range s.Elements {
		next := (n + 1) % s.Elements
		model.Coupling[n*s.Elements+n], model.Coupling[n*s.Elements+next], model.Coupling[next*s.Elements+n] = 1, 0.1+0.15i, 0.1+0.15i
	}
	return model
}

// couple replaces samples by those of the coupled array, whose receivers' noise stays independent.
func (s scene) couple(rng *rand.Rand, samples []complex64) {
	coupling, ideal := s.model().Coupling, s.Response()
	amplitude := math.Pow(10, waveDBFS/20.0) / math.Sqrt2
	random := func(scale float64) complex128 { return complex(scale*rng.NormFloat64(), scale*rng.NormFloat64()) }
	for frame := range slices.Chunk(samples, s.Elements) {
		signal := random(amplitude)
		for n := range frame {
			sample := random(amplitude * math.Pow(10, -s.SNRDB/20))
			for m, phasor := range ideal {
				sample += coupling[n*s.Elements+m] * phasor * signal
			}
			frame[n] = complex64(sample)
		}
	}
}

// stages builds what the pipeline builds for the scene.
func (s scene) stages() (*covariance.Accumulator, *doa.Estimator, error) {
	settings := doa.Config{
		Circle: array.Circle{Elements: s.Elements, RadiusWavelengths: s.RadiusWavelengths},
		Refine: s.refine, Kernel: string(s.kernel), MaxSources: doa.AutoSources,
	}
	if s.coupled {
		settings.Model = s.model()
	}
	estimator, err := doa.New(settings)
	if err != nil {
		return nil, nil, err
	}
	accumulator, err := covariance.New(covariance.Config{
		Format: s.format, Channels: s.Elements, Pairs: estimator.Pairs(), RemoveDC: s.removeDC, Kernel: string(s.kernel),
	})
	return accumulator, estimator, err
}

func failing(name string, err error) *contender {
	return &contender{name: name, measure: func() (float64, error) { return 0, err }}
}

// covarianceStep times the sums alone, for each window of data.
func (s scene) covarianceStep(name string, data []byte) *contender {
	accumulator, _, err := s.stages()
	if err != nil {
		return failing(name, err)
	}
	size := s.windowBytes()
	return inProcess(name, len(data)/size, func() error {
		for window := range slices.Chunk(data, size) {
			accumulator.Add(window)
			accumulator.Finish()
		}
		return nil
	})
}

// wholeWindow times samples in, direction out, and checks every direction.
func (s scene) wholeWindow(name string, windows int) *contender {
	accumulator, estimator, err := s.stages()
	if err != nil {
		return failing(name, err)
	}
	data, size := s.samples(windows), s.windowBytes()
	var window []byte
	input := doa.Input{
		EffectiveSnapshots: float64(s.snapshots),
		Correlate:          func(dst, weights []complex128) { accumulator.Correlate(dst, window, weights) },
	}
	return inProcess(name, windows, func() error {
		for window = range slices.Chunk(data, size) {
			accumulator.Add(window)
			input.Window = accumulator.Finish()
			if result := estimator.Estimate(input); !s.isAnswer(&result) {
				return fmt.Errorf("wrong answer: %+v", result)
			}
		}
		return nil
	})
}

func (s *scene) isAnswer(result *doa.Result) bool {
	switch {
	case s.silent:
		return result.Status == doa.NoSignal
	case s.secondDeg != 0:
		first, second := result.AzimuthDeg, result.Others[0].AzimuthDeg
		return result.OtherCount == 1 && isRight(min(first, second), s.AzimuthDeg) && isRight(max(first, second), s.secondDeg)
	}
	return result.Status == doa.OK && isRight(result.AzimuthDeg, s.AzimuthDeg)
}

// isRight is loose enough for the paper's Algorithm 1, whose steps are 3°.
func isRight(azimuthDeg, trueDeg float64) bool {
	return math.Abs(array.DifferenceDeg(azimuthDeg, trueDeg)) < 5
}

// lastSums lists the last window's means as the peers print them.
func (s scene) lastSums(data []byte) ([]float64, error) {
	accumulator, _, err := s.stages()
	if err != nil {
		return nil, err
	}
	accumulator.Add(data[len(data)-s.windowBytes():])
	window := accumulator.Finish()
	var sums []float64
	for _, pair := range window.Pairs {
		sums = append(sums, real(pair), imag(pair))
	}
	return append(sums, window.Powers...), nil
}
