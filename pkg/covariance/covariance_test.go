package covariance_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// floatTolerance is relative to the channels' powers. A float32 sum of 32 rows
// rounds up to 64 times, by at most 6e-8 of the sum so far. That is 2e-6 if all
// errors lean one way, which takes a constant input.
const floatTolerance = 1e-6

func wireFormats() []iq.Format { return []iq.Format{iq.CU8, iq.CI8, iq.CI16LE, iq.CF32LE} }

func pairsAmong(channels ...int) (pairs []covariance.Pair) {
	for k, i := range channels {
		for _, j := range channels[k+1:] {
			pairs = append(pairs, covariance.Pair{I: i, J: j})
		}
	}
	return pairs
}

func pairsAtLag(count, lag int) (pairs []covariance.Pair) {
	for i := range count {
		pairs = append(pairs, covariance.Pair{I: i, J: i + lag})
	}
	return pairs
}

// usualPairs is what the estimator asks of a compact array.
func usualPairs(channels int) []covariance.Pair {
	if channels > 12 {
		return pairsAtLag((channels+1)/2, channels/2)
	}
	all := make([]int, channels)
	for n := range all {
		all[n] = n
	}
	return pairsAmong(all...)
}

func randomPairs(rng *rand.Rand, channels int) []covariance.Pair {
	pairs := usualPairs(channels)
	if channels > 12 && rng.IntN(2) == 0 {
		pairs = append(pairs, pairsAtLag(channels/2, 1+rng.IntN(channels/2-1))...)
	}
	switch rng.IntN(4) {
	case 0:
		pairs = append(pairs, pairsAmong(rng.Perm(channels)[:min(channels, 6)]...)...)
	case 1:
		pairs = nil
		for range rng.IntN(40) {
			pairs = append(pairs, pairsAmong(rng.Perm(channels)[:2]...)...)
		}
	}
	return pairs
}

func randomFrames(rng *rand.Rand, format iq.Format, channels, frames int) []byte {
	scale := math.Pow(10, -3*rng.Float64())
	if format.IsFloat() {
		scale = []float64{1e-15, 1e-6, 1, 1e6, 1e15}[rng.IntN(5)]
	}
	noise := func() complex64 { return complex64(complex(scale*rng.NormFloat64(), scale*rng.NormFloat64())) }
	limit := func() float32 { return []float32{-1, -1, 1}[rng.IntN(3)] }
	samples := make([]complex64, channels*frames)
	style := rng.IntN(6)
	for k := range samples {
		switch {
		case style == 0 && k >= channels: // A constant, whose rounding errors add up.
			samples[k] = samples[k-channels]
		case style == 1, style == 2 && rng.IntN(len(samples)) < 2:
			samples[k] = complex(limit(), limit())
		case style == 3 && rng.IntN(len(samples)) < 2: // Too quiet to overflow, but it cannot be negated.
			samples[k] = []complex64{-1, -1i}[rng.IntN(2)]
		default:
			samples[k] = noise()
		}
	}
	return testrig.Encode(format, samples)
}

// fence returns a function that copies data up against an unreadable page,
// before it or after it, so that a read out of bounds faults.
func fence(t *testing.T, size int) func(data []byte, atEnd bool) []byte {
	page := os.Getpagesize()
	size = (size/page + 1) * page
	memory, err := syscall.Mmap(-1, 0, size+2*page, syscall.PROT_NONE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Munmap(memory) })
	inside := memory[page:][:size]
	if err := syscall.Mprotect(inside, syscall.PROT_READ|syscall.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	return func(data []byte, atEnd bool) []byte {
		room := inside[:len(data)]
		if atEnd {
			room = inside[size-len(data):]
		}
		copy(room, data)
		return room
	}
}

// columns decodes each channel to float64, less its mean if DC is removed.
func columns(config covariance.Config, data []byte) [][]complex128 {
	samples := make([]complex64, len(data)/config.Format.SampleBytes())
	config.Format.Decode(samples, data)
	x := make([][]complex128, config.Channels)
	for n := range x {
		var total complex128
		for k := n; k < len(samples); k += config.Channels {
			x[n] = append(x[n], complex128(samples[k]))
			total += complex128(samples[k])
		}
		for k := 0; config.RemoveDC && k < len(x[n]); k++ {
			x[n][k] -= total / complex(float64(len(x[n])), 0)
		}
	}
	return x
}

func meanProduct(a, b []complex128) (sum complex128) {
	for k := range a {
		sum += a[k] * cmplx.Conj(b[k])
	}
	return sum / complex(float64(len(a)), 0)
}

func naive(config covariance.Config, x [][]complex128) *covariance.Window {
	window := &covariance.Window{Snapshots: len(x[0])}
	for _, column := range x {
		window.Powers = append(window.Powers, real(meanProduct(column, column)))
	}
	for _, pair := range config.Pairs {
		window.Pairs = append(window.Pairs, meanProduct(x[pair.I], x[pair.J]))
	}
	return window
}

func compare(t *testing.T, config covariance.Config, got, want *covariance.Window, tolerance float64) {
	t.Helper()
	name := fmt.Sprintf("%s %s, %d × %d, RemoveDC %v", config.Kernel, config.Format, config.Channels, want.Snapshots, config.RemoveDC)
	if got.Snapshots != want.Snapshots {
		t.Fatalf("%s: %d snapshots", name, got.Snapshots)
	}
	for n, power := range want.Powers {
		if !(math.Abs(got.Powers[n]-power) <= tolerance*power) {
			t.Fatalf("%s: power %d is %v, want %v", name, n, got.Powers[n], power)
		}
	}
	for k, pair := range config.Pairs {
		if !(cmplx.Abs(got.Pairs[k]-want.Pairs[k]) <= tolerance*math.Sqrt(want.Powers[pair.I]*want.Powers[pair.J])) {
			t.Fatalf("%s: pair %v is %v, want %v", name, pair, got.Pairs[k], want.Pairs[k])
		}
	}
}

func mustNew(t testing.TB, config covariance.Config) *covariance.Accumulator {
	t.Helper()
	accumulator, err := covariance.New(config)
	if err != nil {
		t.Fatal(err)
	}
	return accumulator
}

func forEachKernel(t *testing.T, config covariance.Config, check func(covariance.Config, *covariance.Accumulator)) {
	for _, set := range isa.Available() {
		config.Kernel = string(set)
		check(config, mustNew(t, config))
	}
}

// forRandomCases covers every small element count in every format, then large ones.
func forRandomCases(check func(rng *rand.Rand, config covariance.Config, data []byte)) {
	rng := testrig.Rand(1)
	counts := []int{63, 64, 65, 120, 121, 255, 1023, 1024}
	for n := 3; n <= 40; n++ {
		counts = append(counts, n, min(n, 5), 3+rng.IntN(200))
	}
	for _, channels := range counts {
		for _, format := range append(wireFormats(), []iq.Format{"ci16_be", "cu32_le", "cf64_le"}[rng.IntN(3)]) {
			config := covariance.Config{Format: format, Channels: channels, Pairs: randomPairs(rng, channels), RemoveDC: rng.IntN(4) == 0}
			frames := 1 + rng.IntN([]int{8, 70, 40 + 4000/channels}[rng.IntN(3)])
			check(rng, config, randomFrames(rng, format, channels, frames))
		}
	}
}

func TestKernelsAgreeWithTheTwinAndANaiveSum(t *testing.T) {
	place := fence(t, 2<<20)
	forRandomCases(func(rng *rand.Rand, config covariance.Config, data []byte) {
		want := naive(config, columns(config, data))
		exact := slices.Contains(wireFormats()[:3], config.Format)
		var twin *covariance.Window
		forEachKernel(t, config, func(config covariance.Config, accumulator *covariance.Accumulator) {
			// The first Add starts at a page; the second, after part of a frame, ends at one.
			frameBytes := len(data) / want.Snapshots
			cut := frameBytes * rng.IntN(want.Snapshots+1) * rng.IntN(2)
			if config.RemoveDC && !exact {
				cut = len(data) * rng.IntN(2)
			}
			accumulator.Add(place(data, true))
			accumulator.Reset()
			accumulator.Add(place(data[:cut], false))
			accumulator.Add(place(data[cut:], true))
			got := accumulator.Finish()
			if twin == nil {
				twin = got
			}
			fromNaive, fromTwin := 2*floatTolerance, 2*floatTolerance
			switch {
			case exact && config.RemoveDC:
				fromNaive, fromTwin = 1e-12, 0
			case exact:
				fromNaive, fromTwin = 1e-15, 0
			}
			compare(t, config, got, want, fromNaive)
			compare(t, config, got, twin, fromTwin)
		})
	})
}

func TestCorrelateIsTheCovarianceMatrixTimesTheWeights(t *testing.T) {
	place := fence(t, 2<<20)
	forRandomCases(func(rng *rand.Rand, config covariance.Config, data []byte) {
		config.Pairs = nil
		x := columns(config, data)
		powers := naive(config, x).Powers
		weights, got := make([]complex128, config.Channels), make([]complex128, config.Channels)
		beam, beamLimit := make([]complex128, len(x[0])), 0.0
		for n := range weights {
			weights[n] = cmplx.Rect(0.5+rng.Float64(), 7*rng.Float64())
			beamLimit += cmplx.Abs(weights[n]) * math.Sqrt(powers[n])
			for k, sample := range x[n] {
				beam[k] += cmplx.Conj(weights[n]) * sample
			}
		}
		forEachKernel(t, config, func(config covariance.Config, accumulator *covariance.Accumulator) {
			accumulator.Add(data)
			accumulator.Finish()
			accumulator.Correlate(got, place(data, false), weights)
			accumulator.Correlate(got, place(data, true), weights)
			for n := range got {
				if want := meanProduct(x[n], beam); !(cmplx.Abs(got[n]-want) <= floatTolerance*beamLimit*math.Sqrt(powers[n])) {
					t.Fatalf("%+v, %d frames: channel %d is %v, want %v", config, len(beam), n, got[n], want)
				}
			}
		})
	})
}

func TestTheLoudestSamplesNeverOverflow(t *testing.T) {
	for _, format := range wireFormats()[:3] {
		for _, channels := range []int{4, 32} {
			// Each corner of the range meets every other.
			frame := slices.Repeat([]complex64{-1 - 1i, -1 + 1i, 1 - 1i, 1 + 1i}, channels/4)
			config := covariance.Config{Format: format, Channels: channels}
			for lag := 1; lag <= min(4, channels-1); lag++ {
				config.Pairs = append(config.Pairs, pairsAtLag(channels-lag, lag)...)
			}
			checkConstant(t, config, frame, 1<<18/channels, 1, 0)
		}
	}
}

// The first 128 frames leave a product of −1, whose lower 16 bits are all set.
// The next 128 have powers just inside 32 bits, and products that are then not.
func TestAProductAtTheEdgeOf32BitsIsExact(t *testing.T) {
	const channels, step = 32, 1.0 / 32768
	samples := slices.Concat(make([]complex64, 128*channels), slices.Repeat([]complex64{(4095 + 90i) * step}, 128*channels))
	samples[0], samples[channels/2] = step, -step
	config := covariance.Config{Format: iq.CI16LE, Channels: channels, Pairs: usualPairs(channels)}
	data := testrig.Encode(config.Format, samples)
	forEachKernel(t, config, func(config covariance.Config, accumulator *covariance.Accumulator) {
		accumulator.Add(data)
		compare(t, config, accumulator.Finish(), naive(config, columns(config, data)), 0)
	})
}

func TestTheLongestWindowDoesNotDrift(t *testing.T) {
	config := covariance.Config{Format: iq.CF32LE, Channels: 2, Pairs: usualPairs(2)}
	checkConstant(t, config, []complex64{0.1 + 0.7i, -0.3 + 0.9i}, 1<<12, 1<<12, floatTolerance)
}

// checkConstant adds a block of equal frames several times. The means are those of one frame.
func checkConstant(t *testing.T, config covariance.Config, frame []complex64, frames, blocks int, tolerance float64) {
	data := testrig.Encode(config.Format, frame)
	want := naive(config, columns(config, data))
	data = slices.Repeat(data, frames)
	forEachKernel(t, config, func(config covariance.Config, accumulator *covariance.Accumulator) {
		want.Snapshots = 0
		for block := range blocks {
			if config.Kernel == "plain" && block == 16 {
				break // The twin is float64 throughout, and slow under the race detector.
			}
			accumulator.Add(data)
			want.Snapshots += frames
		}
		compare(t, config, accumulator.Finish(), want, tolerance)
	})
}

func TestSumsStayExactAsTheLevelRisesAndFalls(t *testing.T) {
	config := covariance.Config{Format: iq.CI16LE, Channels: 32, Pairs: usualPairs(32)}
	rng := testrig.Rand(2)
	forEachKernel(t, config, func(config covariance.Config, accumulator *covariance.Accumulator) {
		for _, amplitude := range []float64{0.01, 0.1, 0.2, 0.3, 0.5, 1.4, 0.01} {
			samples := make([]complex64, 32*200)
			for k := range samples {
				samples[k] = complex64(cmplx.Rect(amplitude, 7*rng.Float64()))
			}
			data := testrig.Encode(config.Format, samples)
			want := naive(config, columns(config, data))
			for repeat := 0; repeat == 0 || repeat < 150 && config.Kernel != "plain"; repeat++ {
				accumulator.Add(data)
				compare(t, config, accumulator.Finish(), want, 1e-15)
			}
		}
	})
}

func TestRemoveDCKeepsAWeakSignalUnderAStrongOffset(t *testing.T) {
	rng := testrig.Rand(3)
	for _, format := range append(wireFormats(), "cf64_be") {
		for _, channels := range []int{5, 33} {
			level := map[int]float64{2: 1e-2, 4: 1e-4, 8: 1e-5, 16: 1e-5}[format.SampleBytes()]
			samples := make([]complex64, channels*999)
			for k := range samples {
				samples[k] = complex64(cmplx.Rect(0.9, float64(k%channels)) + complex(level*rng.NormFloat64(), level*rng.NormFloat64()))
			}
			samples[0] = 0 // An impulse in the first frame must not become the reference.
			data := testrig.Encode(format, samples)
			config := covariance.Config{Format: format, Channels: channels, Pairs: usualPairs(channels), RemoveDC: true}
			x := columns(config, data)
			want := naive(config, x)
			forEachKernel(t, config, func(config covariance.Config, accumulator *covariance.Accumulator) {
				accumulator.Add(data)
				compare(t, config, accumulator.Finish(), want, floatTolerance)
				weights, got := make([]complex128, channels), make([]complex128, channels)
				weights[1] = 1
				accumulator.Correlate(got, data, weights)
				if want := meanProduct(x[2], x[1]); cmplx.Abs(got[2]-want) > 1e-4*level*level {
					t.Errorf("%+v: correlation %v, want %v", config, got[2], want)
				}
			})
		}
	}
}

func TestRemoveDCLeavesNothingOfAConstant(t *testing.T) {
	rng := testrig.Rand(6)
	for _, format := range wireFormats() {
		forEachKernel(t, covariance.Config{Format: format, Channels: 7, Pairs: usualPairs(7), RemoveDC: true},
			func(config covariance.Config, accumulator *covariance.Accumulator) {
				for range 40 {
					frames := 1 + rng.IntN(500)
					accumulator.Add(slices.Repeat(randomFrames(rng, format, 7, 1), frames))
					zero := covariance.Window{Snapshots: frames, Pairs: make([]complex128, 21), Powers: make([]float64, 7)}
					compare(t, config, accumulator.Finish(), &zero, 0)
				}
			})
	}
}

func TestNaNAndInfSpoilOnlyTheirOwnChannelAndWindow(t *testing.T) {
	rng := testrig.Rand(4)
	for trial := range 24 {
		channels := []int{5, 12, 33}[trial%3]
		config := covariance.Config{Format: iq.CF32LE, Channels: channels, Pairs: usualPairs(channels), RemoveDC: trial%2 == 0}
		samples := testrig.Wave{Elements: channels, RadiusWavelengths: 0.3}.Samples(rng, 50)
		clean := testrig.Encode(config.Format, samples)
		bad := []int{0, len(samples) - 1, rng.IntN(len(samples))}[rng.IntN(3)]
		samples[bad] = complex(0, float32([]float64{math.NaN(), math.Inf(1), math.Inf(-1)}[rng.IntN(3)]))
		forEachKernel(t, config, func(config covariance.Config, accumulator *covariance.Accumulator) {
			accumulator.Add(testrig.Encode(config.Format, samples))
			for n, power := range accumulator.Finish().Powers {
				if spoilt := math.IsNaN(power) || math.IsInf(power, 0); spoilt != (n == bad%channels) {
					t.Fatalf("%+v: with %v in channel %d, power %d is %v", config, samples[bad], bad%channels, n, power)
				}
			}
			accumulator.Add(clean)
			compare(t, config, accumulator.Finish(), naive(config, columns(config, clean)), floatTolerance)
		})
	}
}

func TestAWindowAllocatesNothing(t *testing.T) {
	for _, format := range append(wireFormats(), "ci32_be") {
		for _, config := range []covariance.Config{
			{Format: format, Channels: 5, Pairs: usualPairs(5)},
			{Format: format, Channels: 5, Pairs: usualPairs(5), RemoveDC: true},
			{Format: format, Channels: 120, Pairs: append(usualPairs(120), pairsAmong(19, 39, 59, 79, 99, 119)...)},
		} {
			data := randomFrames(testrig.Rand(5), format, config.Channels, 41)
			weights, dst := make([]complex128, config.Channels), make([]complex128, config.Channels)
			forEachKernel(t, config, func(config covariance.Config, accumulator *covariance.Accumulator) {
				if count := testing.AllocsPerRun(3, func() {
					accumulator.Add(data)
					accumulator.Finish()
					accumulator.Correlate(dst, data, weights)
				}); count != 0 {
					t.Errorf("%s %s × %d: %v allocations", config.Kernel, format, config.Channels, count)
				}
			})
		}
	}
}

func TestNewRefusesBadConfigurations(t *testing.T) {
	for _, config := range []covariance.Config{
		{Format: "rf32_le", Channels: 3},
		{Format: iq.CU8},
		{Format: iq.CU8, Channels: 3, Kernel: "sse"},
		{Format: iq.CU8, Channels: 3, Pairs: pairsAmong(1, 1)},
		{Format: iq.CU8, Channels: 3, Pairs: pairsAmong(0, 3)},
		{Format: iq.CU8, Channels: 3, Pairs: pairsAmong(-1, 2)},
	} {
		if _, err := covariance.New(config); err == nil {
			t.Errorf("%+v was accepted", config)
		}
	}
}

func TestWrongLengthsPanicWithTheirCause(t *testing.T) {
	accumulator, err := covariance.New(covariance.Config{Format: iq.CI16LE, Channels: 3})
	if err != nil {
		t.Fatal(err)
	}
	three := make([]complex128, 3)
	for want, call := range map[string]func(){
		"13 bytes end in a partial frame; 3 channels take 12": func() { accumulator.Add(make([]byte, 13)) },
		"5 bytes end in a partial frame":                      func() { accumulator.Correlate(three, make([]byte, 5), three) },
		"not 3 and 2":                                         func() { accumulator.Correlate(three, nil, three[:2]) },
	} {
		func() {
			defer func() {
				if message := fmt.Sprint(recover()); !strings.Contains(message, want) {
					t.Errorf("got %q, want %q", message, want)
				}
			}()
			call()
		}()
	}
}
