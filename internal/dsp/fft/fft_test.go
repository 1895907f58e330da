package fft

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func onEverySet(t *testing.T, test func(*testing.T, Kernels, *rand.Rand)) {
	for _, set := range isa.Available() {
		t.Run(string(set), func(t *testing.T) {
			kernels, err := NewKernels(string(set))
			if err != nil {
				t.Fatal(err)
			}
			test(t, kernels, testrig.Rand(1))
		})
	}
}

func loadable() []iq.Format { return []iq.Format{iq.CU8, iq.CI8, iq.CI16LE, iq.CF32LE} }

// randomWire overdrives integers a little, so that their extremes occur.
func randomWire(rng *rand.Rand, format iq.Format, count int) []byte {
	samples := make([]complex64, count)
	for i := range samples {
		samples[i] = complex(2.2*rng.Float32()-1.1, 2.2*rng.Float32()-1.1)
	}
	return testrig.Encode(format, samples)
}

func randomRows(rng *rand.Rand, count int) []Row {
	rows := make([]Row, count)
	loadPlain(iq.CF32LE, rows, randomWire(rng, iq.CF32LE, count*Lanes), RowBytes)
	return rows
}

// Rounding errors grow with the root of the number of steps, from 6e-8 a step.
const tolerance = 2e-6

func TestTransformsMatchGonum(t *testing.T) {
	onEverySet(t, func(t *testing.T, kernels Kernels, rng *rand.Rand) {
		for trial := range 24 {
			format, elements := loadable()[trial%4], []int{1, 3, 5, 16, 19}[trial%5]
			size, stretches := MinSize<<rng.IntN(6), []int{0, 1, Stretches}[trial%3]
			var window []float64
			for range stretches * size {
				window = append(window, rng.Float64())
			}
			samples := make([]complex64, max(1, stretches)*size*elements)
			wire := randomWire(rng, format, len(samples))
			format.Decode(samples, wire)
			bins := rng.Perm(size)
			if trial >= 16 {
				bins = []int{-1, rng.IntN(size)}
			}
			transform := NewTransform(kernels, format, elements, size, window, bins...)
			transform.Run(wire)
			for n := range elements {
				folded := make([]complex128, size)
				for i := range len(samples) / elements {
					weight := 1.0
					if stretches > 0 {
						weight = window[i]
					}
					folded[i%size] += complex128(samples[i*elements+n]) * complex(weight, 0)
				}
				want := fourier.NewCmplxFFT(size).Coefficients(nil, folded)
				for _, bin := range bins {
					row, lane := transform.Locate(bin)
					if got := transform.Spectrum(n)[row].At(lane); !(cmplx.Abs(complex128(got)-want[(bin+size)%size]) < tolerance*math.Sqrt(float64(size))) {
						t.Fatalf("%s, size %d × %d, element %d of %d, bin %d: %v, want %v", format, size, stretches, n, elements, bin, got, want[(bin+size)%size])
					}
				}
			}
		}
	})
}

func TestPrunedBinsMatchGonum(t *testing.T) {
	onEverySet(t, func(t *testing.T, kernels Kernels, rng *rand.Rand) {
		for trial := range 15 {
			format, elements, size := loadable()[trial%4], []int{13, 16, 40}[trial%3], MinSize<<(trial%5)
			samples := make([]complex64, size*elements)
			wire := randomWire(rng, format, len(samples))
			format.Decode(samples, wire)
			bins := rng.Perm(size)[:max(Lanes, size>>rng.IntN(6))]
			bins[0] -= size
			pruned, n := NewPruned(kernels, format, elements, size, bins), elements-1-rng.IntN(Lanes-3)
			var w Workspace
			pruned.Run(&w, append(wire, make([]byte, OverreadBytes)...), n/Lanes*Lanes)
			var picks Picks
			for row := range picks {
				pruned.Set(&picks, row, bins[row], row)
			}
			got, gains := make([]Row, Lanes), randomRows(rng, Lanes)
			pruned.Gather(&w, got, gains, &picks)
			element := make([]complex128, size)
			for i := range element {
				element[i] = complex128(samples[i*elements+n])
			}
			spectrum := fourier.NewCmplxFFT(size).Coefficients(nil, element)
			for row := range got {
				want := spectrum[(bins[row]+size)%size] * complex128(gains[row].At(n%Lanes))
				if got := got[row].At(n % Lanes); !(cmplx.Abs(complex128(got)-want) < tolerance*math.Sqrt(float64(size))) {
					t.Fatalf("%s, %d bins of %d, element %d of %d, bin %d: %v, want %v", format, len(bins), size, n, elements, bins[row], got, want)
				}
			}
		}
	})
}

func TestKernelsMatchTheirTwinsAndStayInBounds(t *testing.T) {
	onEverySet(t, func(t *testing.T, kernels Kernels, rng *rand.Rand) {
		for count := 1; count <= 9; count++ {
			x, y := randomRows(rng, count*Lanes), randomRows(rng, Lanes)
			window := make([]weights, count)
			for i := range window {
				window[i] = weights{x[i].Re, x[i].Im, y[i].Re, y[i].Im}
			}
			var routes [Lanes]route
			for lane, to := range rng.Perm(Lanes) {
				routes[lane] = route{uint32(to), rng.Uint32N(Lanes)}
			}
			terms := make([]term, count)
			for i := range terms {
				terms[i] = term{rng.Uint32N(Lanes), x[i].At(0)}
			}
			operations := map[string]func(Kernels, []Row){
				"columns":    func(k Kernels, rows []Row) { NewColumns(k, 1<<(count%6)).Transform(rows[:32]) },
				"transpose":  func(k Kernels, rows []Row) { k.transpose(rows, y, x, count, &routes) },
				"accumulate": func(k Kernels, rows []Row) { k.accumulate(rows, y, terms) },
				"powers":     func(k Kernels, rows []Row) { k.Powers(rows[:count], x, y) },
				"add":        func(k Kernels, rows []Row) { k.Add(rows[:count], x, y) },
				"correlate":  func(k Kernels, rows []Row) { k.Correlate(rows[:count], x, y) },
			}
			for _, format := range loadable() {
				stride := (Lanes + count) * format.SampleBytes()
				unaligned := append(make([]byte, count), randomWire(rng, format, Stretches*count*(Lanes+count))...)[count:]
				operations[string(format)] = func(k Kernels, rows []Row) { k.load(format, rows[:count], unaligned, stride) }
				operations["fold "+string(format)] = func(k Kernels, rows []Row) { k.fold(format, rows[:count], unaligned, stride, window, count*stride) }
			}
			for name, operation := range operations {
				got := randomRows(rng, 34)
				want := slices.Clone(got)
				operation(kernels, got[1:])
				operation(Kernels{}, want[1:])
				for i := range len(got) * Lanes {
					if a, b := got[i/Lanes].At(i%Lanes), want[i/Lanes].At(i%Lanes); !(cmplx.Abs(complex128(a-b)) < 2*tolerance) {
						t.Fatalf("%s, count %d, row %d, lane %d: %v, want %v", name, count, i/Lanes-1, i%Lanes, a, b)
					}
				}
			}
		}
	})
}

func TestConvolutionIsTheWeightedSumOfLinesAndStaysInBounds(t *testing.T) {
	onEverySet(t, func(t *testing.T, kernels Kernels, rng *rand.Rand) {
		for trial := range 80 {
			c := Convolution{Format: iq.CF32LE, Columns: 1 + rng.IntN(8+trial/40*12), Outputs: 1 + trial%2}
			if trial%5 < 4 {
				c.Format, c.Outputs = loadable()[trial%5], 4
			}
			c.Stride = c.Columns + rng.IntN(2)
			lines, groups, padded := 4+4*rng.IntN(3), 1+rng.IntN(4), PaddedColumns(c.Columns)
			random := func(format iq.Format, count int) ([]complex64, []byte) {
				samples, wire := make([]complex64, count), randomWire(rng, format, count)
				format.Decode(samples, wire)
				return samples, wire
			}
			c.Taps, _ = random(iq.CF32LE, lines*c.Outputs)
			samples, wire := random(c.Format, groups*lines*c.Stride+Lanes)
			// There is a line of sentinels at each end.
			got, _ := random(iq.CF32LE, (groups+c.Outputs+1)*padded)
			want := slices.Clone(got)
			bound := 5 * tolerance
			if c.Stride == c.Columns && c.Outputs == 4 {
				kernels.Pack(&c)
			}
			if c.packed != nil {
				bound = 4e-4 // Up to 48 taps are each rounded by 2e-5.
			}
			kernels.Convolve(&c, got[padded:], wire, groups)
			for line := range groups * lines {
				for i := range c.Outputs * c.Columns {
					output, column := i/c.Columns, i%c.Columns
					want[(1+line/lines+output)*padded+column] += samples[line*c.Stride+column] * c.Taps[line%lines*c.Outputs+output]
				}
			}
			for i := range got {
				isPadding := i%padded >= c.Columns && i >= padded && i < len(got)-padded
				if !isPadding && !(cmplx.Abs(complex128(got[i]-want[i])) < bound) {
					t.Fatalf("%+v, line %d, column %d: %v, want %v", c, i/padded-1, i%padded, got[i], want[i])
				}
			}
		}
	})
}

func BenchmarkTransform(b *testing.B) {
	for _, set := range isa.Available() {
		for _, size := range []int{1024, 8192} {
			b.Run(fmt.Sprintf("%s/5x%d", set, size), func(b *testing.B) {
				kernels, _ := NewKernels(string(set))
				transform, wire := NewTransform(kernels, iq.CU8, 5, size, nil), randomWire(testrig.Rand(1), iq.CU8, 5*size)
				b.SetBytes(int64(len(wire)))
				for b.Loop() {
					transform.Run(wire)
				}
			})
		}
	}
}
