package main

import (
	"fmt"
	"math"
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
}

// paperScene is the setting of the paper's Figure 2, at 10 dB.
func paperScene() scene {
	return scene{
		Wave:   testrig.Wave{Elements: 120, RadiusWavelengths: 0.25, AzimuthDeg: 110, ElevationDeg: 46, SNRDB: 10},
		format: iq.CI16LE, snapshots: 200, levelDBFS: waveDBFS, refine: doa.RefinePairs,
	}
}

// with returns a changed copy.
func (s scene) with(change func(*scene)) scene {
	change(&s)
	return s
}

func (s scene) windowBytes() int { return s.Elements * s.snapshots * s.format.SampleBytes() }

func (s scene) samples(windows int) []byte {
	samples := s.Samples(testrig.Rand(1), windows*s.snapshots)
	gain := complex(float32(math.Pow(10, (s.levelDBFS-waveDBFS)/20)), 0)
	for k := range samples {
		samples[k] *= gain
	}
	return testrig.Encode(s.format, samples)
}

// stages builds what the pipeline builds for the scene.
func (s scene) stages() (*covariance.Accumulator, *doa.Estimator, error) {
	estimator, err := doa.New(doa.Config{
		Circle: array.Circle{Elements: s.Elements, RadiusWavelengths: s.RadiusWavelengths},
		Refine: s.refine, Kernel: string(s.kernel),
	})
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
			if result := estimator.Estimate(input); result.Status != doa.OK || !isRight(result.AzimuthDeg, s.AzimuthDeg) {
				return fmt.Errorf("wrong answer: %+v", result)
			}
		}
		return nil
	})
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
