package channel

import (
	"math"
	"math/cmplx"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func bankOf(in Input, snapshots int) BankConfig {
	config := BankConfig{Input: in, BandwidthHz: 12_500, Snapshots: snapshots}
	for i := range in.Channels {
		for j := range i {
			config.Pairs = append(config.Pairs, [2]int{i, j})
		}
	}
	return config
}

// keeping returns a Bank that appends a copy of every window to windows.
func keeping(t *testing.T, config BankConfig, windows *[]Bins) *Bank {
	t.Helper()
	bank, err := NewBank(config, func(bins *Bins) {
		*windows = append(*windows, Bins{Count: bins.Count, StepHz: bins.StepHz, Frame: bins.Frame, Pairs: slices.Clone(bins.Pairs), Powers: slices.Clone(bins.Powers)})
	})
	if err != nil {
		t.Fatal(err)
	}
	return bank
}

func TestAToneKeepsItsPowerAndPhaseAndStaysInItsBins(t *testing.T) {
	for trial, offsetHz := range []float64{234_375, 235_000, 235_547, -1_000_001, 77_777} {
		in := band(iq.CF32LE, 2)
		in.Conjugate = trial == 4
		var windows []Bins
		// The last window is long enough for its sums to be flushed on the way.
		snapshots := []int{16, 200, 200, 200, 1500}[trial]
		keeping(t, bankOf(in, snapshots), &windows).Write(tone(in, float64(in.sign())*offsetHz, 192*snapshots+4096))
		bins := windows[0]
		var pair complex128
		for k, value := range bins.Pairs {
			pair += value
			if apart := float64(k-bins.Count/2) - offsetHz/bins.StepHz; math.Abs(apart) >= 1.5 && bins.Powers[2*k] > math.Pow(10, -LeakageDB/10.0) {
				t.Errorf("%g Hz leaks %.1f bins away at %.1f dB", offsetHz, apart, 10*math.Log10(bins.Powers[2*k]))
			}
		}
		if math.Abs(20*math.Log10(cmplx.Abs(pair))) > 1 || math.Abs(cmplx.Phase(pair)-1) > 1e-5 {
			t.Errorf("%g Hz: the pair sums to %.3f at %.5f rad", offsetHz, cmplx.Abs(pair), cmplx.Phase(pair))
		}
	}
}

func TestAConstantStaysInTheCentreBin(t *testing.T) {
	in := band(iq.CF32LE, 1)
	var windows []Bins
	keeping(t, bankOf(in, 50), &windows).Write(tone(in, 0, 20_000))
	for k, power := range windows[0].Powers {
		if (power > math.Pow(10, -LeakageDB/10.0)) != (k == windows[0].Count/2) {
			t.Errorf("bin %d is at %.1f dB", k, 10*math.Log10(power))
		}
	}
}

// Two independent noises have a mean squared coherence of 1/snapshots.
func TestIndependentIsWhatTheCoherenceOfNoiseShows(t *testing.T) {
	in := band(iq.CI16LE, 5)
	for _, snapshots := range []int{17, 200} {
		var windows []Bins
		config := bankOf(in, snapshots)
		bank := keeping(t, config, &windows)
		bank.Write(whiteNoise(testrig.Rand(4), in, 4096+5*192*snapshots))
		for _, width := range []int{1, 5} {
			var total, count float64
			for _, bins := range windows {
				for first := 0; first+width <= bins.Count; first += width {
					for p, pair := range config.Pairs {
						var both complex128
						var a, b float64
						for k := first; k < first+width; k++ {
							both, a, b = both+bins.Pairs[10*k+p], a+bins.Powers[5*k+pair[0]], b+bins.Powers[5*k+pair[1]]
						}
						total, count = total+math.Pow(cmplx.Abs(both), 2)/(a*b), count+1
					}
				}
			}
			if got, said := count/total, bank.Independent(width); !(math.Abs(said/got-1) < 0.08) {
				t.Errorf("%d bins over %d snapshots are worth %.2f, not %.2f", width, snapshots, got, said)
			}
		}
	}
}

func TestWindowsDependOnNeitherPiecesNorEarlierStreams(t *testing.T) {
	in := band(iq.CU8, 3)
	data := whiteNoise(testrig.Rand(5), in, 34_000)
	var want, got []Bins
	keeping(t, bankOf(in, 50), &want).Write(data)
	if len(want) != 3 || want[2].Frame-want[0].Frame != 2*50*192 {
		t.Fatalf("%d windows, or not 9,600 frames each", len(want))
	}
	bank := keeping(t, bankOf(in, 50), &got)
	for _, pieceFrames := range []int{1, 777} {
		bank.Write(whiteNoise(testrig.Rand(6), in, 20_000))
		bank.Reset()
		got = nil
		if inPieces(data, pieceFrames*in.FrameBytes(), bank.Write); !reflect.DeepEqual(got, want) {
			t.Errorf("pieces of %d frames give other windows", pieceFrames)
		}
	}
}

func TestExcerptsAreRunsOfTheFirstElementsFromAllOverTheirWindow(t *testing.T) {
	const windowFrames, excerpts, length = 200 * 192, 8, 5
	// Each sample says which frame and element it is.
	in, samples := band(iq.CF32LE, 3), make([]complex64, 3*(2*windowFrames+4096))
	for i := range samples {
		samples[i] = complex(float32(i/3), float32(i%3))
	}
	config, windows := bankOf(in, 200), int64(0)
	config.Excerpts, config.ExcerptFrames, config.ExcerptChannels = excerpts, length, 2
	bank, err := NewBank(config, func(bins *Bins) {
		for i, excerpt := range bins.Excerpts {
			got := decode(bins.ExcerptFormat, excerpt)
			place := (float64(real(got[0])) - float64(bins.Frame)) / windowFrames * excerpts
			if bins.Window != windows || len(got) != 2*length || math.Abs(place-float64(i)) > 0.3 || got[2*length-1] != got[0]+complex(length-1, 1) {
				t.Errorf("window %d, excerpt %d: %v", bins.Window, i, got)
			}
		}
		windows++
	})
	if err != nil {
		t.Fatal(err)
	}
	bank.Write(testrig.Encode(in.Format, samples))
	if windows != 2 {
		t.Errorf("%d windows", windows)
	}
}

func TestSpectrumShowsAToneAtItsFrequencyAndLevel(t *testing.T) {
	for _, in := range []Input{band(iq.CF32LE, 5), {Stream: band("cf64_be", 1).Stream, Conjugate: true}} {
		var spectra [][]float32
		spectrum, err := NewSpectrum(in, func(powerDBFS []float32) { spectra = append(spectra, slices.Clone(powerDBFS)) })
		if err != nil {
			t.Fatal(err)
		}
		// Whole cycles, so that the 10 ms repeat without a break.
		data := tone(in, float64(in.sign())*-600e3, 24_000)
		for range 41 {
			inPieces(data, 1001*in.FrameBytes(), spectrum.Write)
		}
		if len(spectra) != 2 {
			t.Fatalf("%d spectra in 0.41 s", len(spectra))
		}
		if top := slices.Max(spectra[1]); spectra[1][SpectrumBins/4] != top || math.Abs(float64(top)) > 0.5 || spectra[1][3*SpectrumBins/4] > -LeakageDB {
			t.Errorf("%+v: %.1f dB in bin %d", in, top, slices.Index(spectra[1], top))
		}
	}
}

func TestNothingIsAllocatedOnceBuilt(t *testing.T) {
	in := band(iq.CU8, 5)
	splitter, _ := NewSplitter(in, evenlySpaced(3), func(int, int64, []byte) {})
	bank, _ := NewBank(bankOf(in, 50), func(*Bins) {})
	spectrum, _ := NewSpectrum(in, func([]float32) {})
	data := whiteNoise(testrig.Rand(7), in, 20_000)
	if count := testing.AllocsPerRun(3, func() { splitter.Write(data); bank.Write(data); spectrum.Write(data) }); count > 0 {
		t.Errorf("%g allocations", count)
	}
}

func TestTheLargestFiltersThatAreAcceptedFitTheBudget(t *testing.T) {
	if testing.Short() {
		t.Skip("transforms 100 MB")
	}
	type filter interface {
		Due() int
		Write([]byte)
	}
	in := band(iq.CF32LE, 1024)
	frame := make([]byte, in.FrameBytes())
	for name, build := range map[string]func(widthHz float64) (filter, error){
		"splitter": func(widthHz float64) (filter, error) {
			channels := []Channel{{centerHz, rateHz / 2}}
			for i := range 20 {
				channels = append(channels, Channel{centerHz + float64(i), widthHz})
			}
			return NewSplitter(in, channels, func(int, int64, []byte) {})
		},
		"bank": func(widthHz float64) (filter, error) {
			return NewBank(BankConfig{Input: in, BandwidthHz: widthHz, Snapshots: 200, Pairs: make([][2]int, 1024)}, func(*Bins) {})
		},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for widthHz := 1.0; widthHz < rateHz; widthHz *= 2 {
			if built, err := build(widthHz); err == nil {
				for range built.Due() {
					built.Write(frame)
				}
				break
			}
		}
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > MaxBytes || used < MaxBytes/3 {
			t.Errorf("%s: %d MiB", name, used>>20)
		}
	}
}

func BenchmarkBank(b *testing.B) {
	for _, kernel := range []string{"plain", "auto"} {
		b.Run(kernel, func(b *testing.B) {
			in := band(iq.CU8, 5)
			in.Kernel = kernel
			bank, err := NewBank(bankOf(in, 200), func(*Bins) {})
			if err != nil {
				b.Fatal(err)
			}
			timeWrites(b, in, bank.Write)
		})
	}
}
