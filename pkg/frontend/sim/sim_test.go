package sim_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/sim"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	elements = 5
	rateHz   = 1e6
)

func scene(frames int64, emitters ...sim.Emitter) sim.Config {
	return sim.Config{
		Stream:            iq.Stream{Format: iq.CF32LE, Channels: elements, CenterHz: 4e6, SampleRateHz: rateHz},
		RadiusWavelengths: 0.3, Emitters: emitters, Frames: frames, Seed: 7,
	}
}

func open(ctx context.Context, t testing.TB, config sim.Config) frontend.Source {
	t.Helper()
	source, err := sim.Open(ctx, config)
	if err != nil {
		t.Fatal(err)
	}
	return source
}

func readAll(t *testing.T, config sim.Config, blockFrames int) (data []byte) {
	t.Helper()
	source, room := open(t.Context(), t, config), make([]byte, 0, blockFrames*config.Stream.FrameBytes())
	for {
		block := iq.Block{Data: room}
		if err := source.Read(&block); errors.Is(err, io.EOF) {
			return data
		} else if err != nil || block.First != int64(len(data)/block.FrameBytes()) {
			t.Fatalf("block at %d: %v", block.First, err)
		}
		data = append(data, block.Data...)
	}
}

// heard returns each element's samples.
func heard(t *testing.T, config sim.Config) (rows [elements][]complex128) {
	t.Helper()
	samples := make([]complex64, config.Frames*elements)
	config.Stream.Format.Decode(samples, readAll(t, config, 1000))
	for i, sample := range samples {
		rows[i%elements] = append(rows[i%elements], complex128(sample))
	}
	return rows
}

func correlation(a, b []complex128) (mean complex128) {
	for i := range a {
		mean += a[i] * cmplx.Conj(b[i]) / complex(float64(len(a)), 0)
	}
	return mean
}

func powerDB(a []complex128) float64 { return 10 * math.Log10(real(correlation(a, a))) }

func busyBand(frames int64) sim.Config {
	config := scene(frames,
		sim.Emitter{Modulation: sim.Gaussian, OffsetHz: 1e5, BandwidthHz: 25e3, AzimuthDegPerS: 100},
		sim.Emitter{Modulation: sim.Tone, OffsetHz: 3e5, StartS: 1e-3, OnS: 1e-3, OffS: 2e-3})
	for i := range 10 {
		config.Emitters = append(config.Emitters, sim.Emitter{Modulation: sim.FM, OffsetHz: -4e4 * float64(i), BandwidthHz: 12.5e3, SNRDB: float64(25 - 4*i)})
	}
	config.Stream.Format, config.DCSpike, config.DCSpikeDB = iq.CU8, true, 20
	return config
}

func TestSamplesDependOnTheSeedAndNotOnBlockSize(t *testing.T) {
	config := busyBand(5003)
	want := readAll(t, config, 9000)
	for _, blockFrames := range []int{1, 77, 256} {
		if got := readAll(t, config, blockFrames); len(got) != 5003*elements*2 || !bytes.Equal(got, want) {
			t.Errorf("blocks of %d frames give other samples", blockFrames)
		}
	}
	config.Seed++
	if bytes.Equal(readAll(t, config, 9000), want) {
		t.Error("the seed changes nothing")
	}
}

func TestPhasesFollowPathLengthsAtTheEmittersWavelengthAsItMoves(t *testing.T) {
	config := scene(100_000, sim.Emitter{
		Modulation: sim.Tone, OffsetHz: 4e5, SNRDB: 60,
		Direction: array.Direction{AzimuthDeg: 70, ElevationDeg: 20}, AzimuthDegPerS: 500, ElevationDegPerS: -300,
	})
	for _, config.Conjugate = range []bool{false, true} {
		rows := heard(t, config)
		want := testrig.Wave{Elements: elements, RadiusWavelengths: 0.33, AzimuthDeg: 119.5, ElevationDeg: 9.7}.Response()
		for n, row := range rows {
			got := correlation(row[98_000:], rows[0][98_000:])
			if config.Conjugate {
				got = cmplx.Conj(got)
			}
			if miss := cmplx.Phase(got / want[n] * want[0]); math.Abs(miss) > 2e-3 {
				t.Errorf("conjugate %v: element %d is %.4f rad off", config.Conjugate, n, miss)
			}
		}
	}
}

func TestEachEmitterKeepsItsOwnDirection(t *testing.T) {
	config := scene(3000)
	for i := 0.0; i < 3; i++ {
		config.Emitters = append(config.Emitters, sim.Emitter{SNRDB: 60, Direction: array.Direction{AzimuthDeg: 100 * i}, StartS: i * 1e-3, OnS: 1e-3})
	}
	rows := heard(t, config)
	for i, emitter := range config.Emitters {
		want := testrig.Wave{Elements: elements, RadiusWavelengths: 0.3, AzimuthDeg: emitter.AzimuthDeg}.Response()
		for n, row := range rows {
			if got := row[1000*i+500]; cmplx.Abs(got/0.3-want[n]) > 0.01 {
				t.Errorf("emitter %d at element %d: %v, want 0.3 of %v", i, n, got, want[n])
			}
		}
	}
}

func TestEveryModulationHasItsSNRInEveryFormat(t *testing.T) {
	for format, emitter := range map[iq.Format]sim.Emitter{
		iq.CU8:    {},
		iq.CI8:    {Modulation: sim.Tone, OffsetHz: -1e5},
		iq.CI16LE: {Modulation: sim.Gaussian},
		"cu16_be": {Modulation: sim.Gaussian, BandwidthHz: 4e5},
		"cf64_le": {Modulation: sim.FM, BandwidthHz: 1e5},
	} {
		emitter.SNRDB = 6
		config := scene(50_000, emitter)
		config.Stream.Format = format
		rows := heard(t, config)
		signal := cmplx.Abs(correlation(rows[0], rows[1]))
		if snrDB := 10 * math.Log10(signal/(real(correlation(rows[0], rows[0]))-signal)); math.Abs(snrDB-6) > 0.2 {
			t.Errorf("%s %s: %.2f dB", format, emitter.Modulation, snrDB)
		}
	}
}

func TestEmittersStayInTheirChannels(t *testing.T) {
	const frames, offsetHz, bandwidthHz = 1 << 16, -123_456, 25e3
	for _, modulation := range []sim.Modulation{sim.Tone, sim.Gaussian, sim.FM} {
		row := heard(t, scene(frames, sim.Emitter{Modulation: modulation, OffsetHz: offsetHz, BandwidthHz: bandwidthHz, SNRDB: 120}))[0]
		fft := fourier.NewCmplxFFT(frames)
		var total, outside, far float64
		for k, bin := range fft.Coefficients(nil, window.BlackmanHarrisComplex(row)) {
			power, apartHz := real(bin*cmplx.Conj(bin)), math.Abs(fft.Freq(k)*rateHz-offsetHz)
			total += power
			if apartHz > bandwidthHz/2 {
				outside += power
			}
			if apartHz > 1.5*bandwidthHz {
				far += power
			}
		}
		if outside > 1e-3*total || far > 1e-8*total {
			t.Errorf("%s: %.1e of the power is outside its channel, and %.1e beyond the next", modulation, outside/total, far/total)
		}
	}
}

func TestKeying(t *testing.T) {
	for offS, want := range map[float64]string{0: "...##.......", 3e-3: "...##...##.."} {
		row := heard(t, scene(12_000, sim.Emitter{SNRDB: 40, StartS: 3e-3, OnS: 2e-3, OffS: offS}))[0]
		for i, sample := range row {
			if on := cmplx.Abs(sample) > 0.4; on != (want[i/1000] == '#') {
				t.Fatalf("off for %g s: frame %d is %v", offS, i, sample)
			}
		}
	}
}

func TestNoiseIsIndependentAndHasEachElementsLevel(t *testing.T) {
	config := scene(50_000)
	config.NoiseDB, config.DCSpike, config.DCSpikeDB = []float64{0, -10, 3, 10, 0}, true, 5
	rows := heard(t, config)
	for n, row := range rows {
		dc := correlation(row, slices.Repeat([]complex128{1}, len(row)))
		for i := range row {
			row[i] -= dc
		}
		if got := powerDB(row) - 20*math.Log10(cmplx.Abs(dc)) + 5; math.Abs(got-config.NoiseDB[n]) > 0.2 {
			t.Errorf("element %d: noise at %.2f dB", n, got)
		}
	}
	for _, other := range [][]complex128{rows[4][1:], rows[0][:49_999]} {
		if shared := cmplx.Abs(correlation(rows[0][1:], other) / correlation(other, other)); shared > 0.015 {
			t.Errorf("noise is correlated by %.3f", shared)
		}
	}
}

func TestABusyBandFillsEightBitsWithoutClipping(t *testing.T) {
	data := readAll(t, busyBand(50_000), 4096)
	if low, high := slices.Min(data), slices.Max(data); low == 0 || high == 255 || high-low < 160 {
		t.Errorf("values run from %d to %d", low, high)
	}
}

func TestPacingKeepsTimeAndForgivesAStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := scene(0)
		config.Paced = true
		ctx, cancel := context.WithCancel(t.Context())
		source, room := open(ctx, t, config), make([]byte, 0, 1<<20)
		for _, wantElapsed := range []time.Duration{100 * time.Millisecond, 46 * time.Millisecond} {
			start := time.Now()
			var block iq.Block
			for range 25 {
				block = iq.Block{Data: room}
				if err := source.Read(&block); err != nil || block.Frames() != 4000 {
					t.Fatalf("%d frames, %v", block.Frames(), err)
				}
			}
			if elapsed := time.Since(start); (elapsed-wantElapsed).Abs() > time.Microsecond || time.Since(block.Time) > 5*time.Millisecond {
				t.Errorf("100 ms of samples took %v, and the last are %v old", elapsed, time.Since(block.Time))
			}
			time.Sleep(time.Hour)
		}
		cancel()
		if err := source.Read(&iq.Block{Data: room}); !errors.Is(err, context.Canceled) {
			t.Errorf("after cancelling: %v", err)
		}
	})
}

func TestImpossibleEmittersAreRefusedByKey(t *testing.T) {
	for want, emitter := range map[string]sim.Emitter{
		"use -495000 to 495000": {Modulation: sim.FM, BandwidthHz: 1e4, OffsetHz: 5e5},
		"set bandwidth_hz":      {Modulation: sim.FM},
		`modulation = "tone"`:   {OffsetHz: 1},
		"unknown modulation":    {Modulation: "am"},
		"snr_db = NaN":          {SNRDB: math.NaN()},
		"off_s needs on_s":      {OffS: 1},
	} {
		if _, err := sim.Open(t.Context(), scene(1, emitter)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkBusyBand(b *testing.B) {
	source, room := open(b.Context(), b, busyBand(0)), make([]byte, 0, 2400*elements*2)
	for b.Loop() {
		if err := source.Read(&iq.Block{Data: room}); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.N)*1e-3/b.Elapsed().Seconds(), "×2.4MS/s")
}
