package doa_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// noiseProjector is I − E·Eᴴ for the leading eigenvectors E of the samples'
// covariance, in the real form of twice the size, which gonum can decompose.
func noiseProjector(t *testing.T, samples []complex64, elements, sources int) *mat.Dense {
	t.Helper()
	covariance := mat.NewSymDense(2*elements, nil)
	for frame := range slices.Chunk(samples, elements) {
		for _, turn := range []complex128{1, 1i} {
			values := make([]complex128, elements)
			for n, sample := range frame {
				values[n] = turn * complex128(sample)
			}
			covariance.SymRankOne(covariance, 1, realForm(values))
		}
	}
	var (
		eigen              mat.EigenSym
		vectors, projector mat.Dense
	)
	if !eigen.Factorize(covariance, true) {
		t.Fatal("no eigenvectors")
	}
	eigen.VectorsTo(&vectors)
	noise := vectors.Slice(0, 2*elements, 0, 2*(elements-sources))
	projector.Mul(noise, noise.T())
	return &projector
}

func realForm(values []complex128) *mat.VecDense {
	vector := mat.NewVecDense(2*len(values), nil)
	for n, value := range values {
		vector.SetVec(n, real(value))
		vector.SetVec(len(values)+n, imag(value))
	}
	return vector
}

// MUSIC gets every advantage: it is told the number of sources, and starts its
// search, in azimuth and elevation, from the truth.
func TestTwoSourcesAreFoundAsWellAsByMUSIC(t *testing.T) {
	const trials = 200
	rng := testrig.Rand(1)
	for _, circle := range []array.Circle{{Elements: 5, RadiusWavelengths: 0.33}, {Elements: 8, RadiusWavelengths: 0.5}, {Elements: 16, RadiusWavelengths: 1}} {
		for _, c := range []struct {
			name   string
			snrsDB []float64
			echo   bool
		}{{"equal", []float64{20, 20}, false}, {"second at -10 dB", []float64{20, 10}, false}, {"both at 5 dB", []float64{5, 5}, false}, {"echo at -6 dB", []float64{20, 14}, true}} {
			config, model := doa.Config{Circle: circle, MaxSources: 2}, circle.Model()
			if c.echo {
				config.Model, model.Residual = model, 1e-6
			}
			f := newFinder(t, config, iq.CF32LE)
			var ours, theirs [2]tally
			for range trials {
				azimuthsDeg := apart(rng, 2)
				sources := mix(rng, model, azimuthsDeg, c.snrsDB)
				sources[1].Echo = c.echo
				samples := nec.Samples(rng, snapshots, sources...)
				got, projector := f.find(samples), noiseProjector(t, samples, circle.Elements, 2)
				for k, azimuthDeg := range azimuthsDeg {
					ours[k].add(nearest(got, azimuthDeg), azimuthDeg)
					music := maximise(onHorizon(azimuthDeg), func(d array.Direction) float64 {
						a := realForm(responseOf(model.Positions, d))
						return -mat.Inner(a, projector, a)
					})
					theirs[k].add(doa.Result{Status: doa.OK, Direction: music}, azimuthDeg)
				}
			}
			t.Logf("N = %d, %s: 90%% within %.3f° and %.3f°; by MUSIC %.3f° and %.3f°", circle.Elements, c.name,
				ours[0].ninetiethDeg(), ours[1].ninetiethDeg(), theirs[0].ninetiethDeg(), theirs[1].ninetiethDeg())
			for k := range ours {
				if ours[k].ninetiethDeg() > 1.1*theirs[k].ninetiethDeg() {
					t.Errorf("N = %d, %s: source %d is worse than by MUSIC", circle.Elements, c.name, k)
				}
			}
		}
	}
}
