package phasor

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/testrig"
)

const sentinel = 12345

// guarded returns a slice at a random alignment, and a check that its neighbours are untouched.
func guarded[T float32 | float64](rng *rand.Rand, length int) (inside []T, intact func() bool) {
	before := 1 + rng.IntN(16)
	all := slices.Repeat([]T{sentinel}, before+length+Lanes)
	return all[before:][:length], func() bool { return all[before-1] == sentinel && all[before+length] == sentinel }
}

func randomList(rng *rand.Rand, count int, reach float64) *List {
	list := NewList(count)
	for k := range count {
		list.Re[k], list.Im[k] = math.Sincos(7 * rng.Float64())
		list.X[k], list.Y[k] = reach*(2*rng.Float64()-1), reach*(2*rng.Float64()-1)
	}
	return list
}

func TestTurnAgreesWithTheStandardLibrary(t *testing.T) {
	rng := testrig.Rand(1)
	for count := range 150 {
		reach := []float64{1e-3, 3, 100, 5000}[count%4]
		list := randomList(rng, count, reach)
		// Powers of two keep the products exact, whether or not they are fused.
		u, v := []float64{1, -0.5, 0}[rng.IntN(3)], []float64{-1, 0.25}[rng.IntN(2)]
		for _, set := range isa.Available() {
			var reIntact, imIntact func() bool
			list.TurnedRe, reIntact = guarded[float64](rng, len(list.X))
			list.TurnedIm, imIntact = guarded[float64](rng, len(list.X))
			m := Turn(set, list, u, v)
			var want [6]float64
			for k, x := range list.X {
				y := list.Y[k]
				z := complex(list.Re[k], list.Im[k]) * cmplx.Rect(1, -(x*u+y*v))
				if got := complex(list.TurnedRe[k], list.TurnedIm[k]); !(cmplx.Abs(got-z) < 1e-12) {
					t.Fatalf("%s: phasor %d of %d is %v, want %v", set, k, count, got, z)
				}
				for i, term := range []float64{real(z), x * imag(z), y * imag(z), x * x * real(z), x * y * real(z), y * y * real(z)} {
					want[i] += term
				}
			}
			for i, got := range []float64{m.Sum, m.SlopeU, m.SlopeV, m.CurveUU, m.CurveUV, m.CurveVV} {
				if size := []float64{1, reach, reach * reach}[min(2, (i+1)/2)]; !(math.Abs(got-want[i]) <= 1e-12*float64(count)*size) {
					t.Fatalf("%s, %d phasors: moment %d is %v, want %v", set, count, i, got, want[i])
				}
			}
			if !reIntact() || !imIntact() {
				t.Fatalf("%s, %d phasors: wrote outside the list", set, count)
			}
		}
	}
}

func randomTable(rng *rand.Rand, count, points int) []float32 {
	table, _ := guarded[float32](rng, 2*count*points)
	for i := range table {
		table[i] = 2*rng.Float32() - 1
	}
	return table
}

func TestScoreAgreesWithANaiveSum(t *testing.T) {
	rng := testrig.Rand(2)
	for points := 0; points <= 264; points += Lanes {
		for _, count := range []int{0, 1, 10, 1 + rng.IntN(130)} {
			list, table := randomList(rng, count, 1), randomTable(rng, count, points)
			for _, set := range isa.Available() {
				scores, intact := guarded[float32](rng, points)
				Score(set, scores, table, list.Re[:count], list.Im[:count])
				for p, got := range scores {
					var want float64
					for k := range count {
						want += list.Re[k]*float64(table[2*k*points+p]) + list.Im[k]*float64(table[(2*k+1)*points+p])
					}
					if !(math.Abs(float64(got)-want) <= 5e-7*float64(count)) {
						t.Fatalf("%s, %d × %d: score %d is %v, want %v", set, count, points, p, got, want)
					}
				}
				if !intact() {
					t.Fatalf("%s, %d × %d: wrote outside the scores", set, count, points)
				}
			}
		}
	}
}

func TestNeitherAllocates(t *testing.T) {
	list, table, scores := randomList(testrig.Rand(3), 16, 1), randomTable(testrig.Rand(3), 16, 64), make([]float32, 64)
	for _, set := range isa.Available() {
		if count := testing.AllocsPerRun(3, func() {
			Turn(set, list, 0.1, 0.2)
			Score(set, scores, table, list.Re, list.Im)
		}); count != 0 {
			t.Errorf("%s: %v allocations", set, count)
		}
	}
}

func BenchmarkKernels(b *testing.B) {
	list, table, scores := randomList(testrig.Rand(4), 60, 3), randomTable(testrig.Rand(4), 64, 128), make([]float32, 128)
	for _, set := range isa.Available() {
		b.Run("Turn/60/"+string(set), func(b *testing.B) {
			for b.Loop() {
				Turn(set, list, 0.3, 0.6)
			}
		})
		b.Run("Score/64x128/"+string(set), func(b *testing.B) {
			for b.Loop() {
				Score(set, scores, table, list.Re, list.Im)
			}
		})
	}
}

func TestInverseRootsAreExactAndSpareSilentChannels(t *testing.T) {
	rng := testrig.Rand(3)
	for count := 1; count < 40; count++ {
		powers, wantSum := make([]float64, count), 0.0
		for n := range powers {
			powers[n] = float64(rng.IntN(6) * rng.IntN(1000))
			wantSum += powers[n]
		}
		for _, set := range isa.Available() {
			dst, intact := guarded[float64](rng, count)
			if sum := InverseRoots(set, dst, powers); sum != wantSum || !intact() {
				t.Fatalf("%s, %d powers: the sum is %v, want %v; or a neighbour changed", set, count, sum, wantSum)
			}
			for n, power := range powers {
				if (power == 0 && dst[n] != 0) || (power > 0 && dst[n] != 1/math.Sqrt(power)) {
					t.Fatalf("%s: %v gives %v", set, power, dst[n])
				}
			}
			spoilt := slices.Clone(powers)
			spoilt[rng.IntN(count)] = math.NaN()
			if !math.IsNaN(InverseRoots(set, dst, spoilt)) {
				t.Fatalf("%s, %d powers: NaN does not reach the sum", set, count)
			}
		}
	}
}
