package scan

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/frontend/sim"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	centerHz = 446e6
	widthHz  = 12_500
	// A quarter of 2.4 MS/s has the same bins, in a quarter of the time.
	rateHz = 600e3
	// channelGainDB takes an SNR over the band to one in a channel.
	channelGainDB = 16.8
)

func scene(elements int, emitters ...sim.Emitter) sim.Config {
	return sim.Config{
		Stream:            iq.Stream{Format: iq.CF32LE, Channels: elements, CenterHz: centerHz, SampleRateHz: rateHz},
		RadiusWavelengths: 0.3, Emitters: emitters, Seed: 1,
	}
}

// emitter takes its SNR in a channel.
func emitter(modulation sim.Modulation, offsetHz, bandwidthHz, snrDB, azimuthDeg float64) sim.Emitter {
	return sim.Emitter{
		Modulation: modulation, OffsetHz: offsetHz, BandwidthHz: bandwidthHz, SNRDB: snrDB - channelGainDB,
		Direction: array.Direction{AzimuthDeg: azimuthDeg, ElevationDeg: 20},
	}
}

func settingsFor(scene sim.Config) Config {
	return Config{
		Input: channel.Input{Stream: scene.Stream, Conjugate: scene.Conjugate}, BandwidthHz: widthHz, Snapshots: 200,
		Estimator: doa.Config{
			Circle:     array.Circle{Elements: scene.Stream.Channels, RadiusWavelengths: scene.RadiusWavelengths},
			FalseAlarm: 1e-3, Conjugate: scene.Conjugate,
		},
	}
}

func newScanner(t testing.TB, config Config, emit func(*Signal)) *Scanner {
	t.Helper()
	scanner, err := New(config, emit)
	if err != nil {
		t.Fatal(err)
	}
	return scanner
}

// samples returns a function that gives the scene's next frames.
func samples(t testing.TB, scene sim.Config, frames int) func() []byte {
	t.Helper()
	source, err := sim.Open(context.Background(), scene)
	if err != nil {
		t.Fatal(err)
	}
	room := make([]byte, 0, frames*scene.Stream.FrameBytes())
	return func() []byte {
		block := iq.Block{Data: room}
		if err := source.Read(&block); err != nil {
			t.Fatal(err)
		}
		return block.Data
	}
}

func scanWindows(t *testing.T, scene sim.Config, config Config, count int) [][]Signal {
	t.Helper()
	windows, next := make([][]Signal, count), samples(t, scene, 100)
	scanner := newScanner(t, config, func(signal *Signal) { windows[signal.Window] = append(windows[signal.Window], *signal) })
	for scanner.Windows() < int64(count) {
		scanner.Write(next())
	}
	return windows
}

// tally matches signals to emitters by frequency and azimuth, one each. The rest are ghosts.
func tally(windows [][]Signal, emitters []sim.Emitter, toleranceDeg float64) (found []int, ghosts []Signal) {
	found = make([]int, len(emitters))
	for _, signals := range windows {
		left := slices.Clone(signals)
		for i, e := range emitters {
			if match := slices.IndexFunc(left, func(s Signal) bool {
				return math.Abs(s.FrequencyHz-centerHz-e.OffsetHz) < max(widthHz, e.BandwidthHz)/3 && testrig.ApartDeg(s.AzimuthDeg, e.AzimuthDeg) < toleranceDeg
			}); match >= 0 {
				found[i]++
				left = slices.Delete(left, match, match+1)
			}
		}
		ghosts = append(ghosts, left...)
	}
	return found, ghosts
}

func describe(ghosts []Signal) string {
	text := fmt.Sprintf("%d ghosts", len(ghosts))
	for _, g := range ghosts[:min(6, len(ghosts))] {
		text += fmt.Sprintf("\nframe %d: %+.0f Hz, %.0f wide, %.1f dB, %.1f° ± %.1f", g.Frame, g.FrequencyHz-centerHz, g.BandwidthHz, g.SNRDB, g.AzimuthDeg, g.AzimuthSigmaDeg)
	}
	return text
}

func TestEachTransmitterIsOneSignal(t *testing.T) {
	fm := func(offsetHz, snrDB, azimuthDeg float64) sim.Emitter {
		return emitter(sim.FM, offsetHz, widthHz, snrDB, azimuthDeg)
	}
	flat := func(offsetHz, snrDB, azimuthDeg float64) sim.Emitter {
		return emitter(sim.Gaussian, offsetHz, widthHz, snrDB, azimuthDeg)
	}
	for _, c := range []struct {
		name         string
		toleranceDeg float64
		emitters     []sim.Emitter
		change       func(*sim.Config)
	}{
		{"on, between and off the bins", 1, []sim.Emitter{emitter(sim.Tone, 93_750, 0, 30, 10), emitter(sim.Tone, 141_797, 0, 30, 100), fm(-33_333, 30, 200)}, nil},
		{"30 dB unequal, two channels apart", 1, []sim.Emitter{fm(101e3, 48, 50), fm(126e3, 18, 70)}, nil},
		{"30 dB unequal, one channel apart", 1.5, []sim.Emitter{fm(101e3, 48, 50), fm(113.5e3, 18, 170)}, nil},
		{"adjacent and full", 1, []sim.Emitter{flat(50e3, 25, 0), flat(62.5e3, 25, 90), flat(75e3, 35, 120), flat(87.5e3, 20, 300)}, nil},
		{"adjacent, ten degrees apart", 1, []sim.Emitter{fm(50e3, 30, 10), fm(62.5e3, 30, 20), fm(75e3, 30, 30)}, nil},
		{"one mast, two channels apart", 1, []sim.Emitter{fm(50e3, 40, 10), fm(75e3, 20, 10), flat(-100e3, 20, 10), flat(-125e3, 20, 10)}, nil},
		{"wide", 1, []sim.Emitter{emitter(sim.Gaussian, 150e3, 200e3, 40, 10), emitter(sim.FM, -150e3, 150e3, 40, 222)}, nil},
		{"wide and faint", 5, []sim.Emitter{emitter(sim.Gaussian, 150e3, 200e3, 8, 10)}, nil},
		{"faint", 10, []sim.Emitter{fm(-200e3, -5, 77), flat(200e3, -3, 300), fm(0.1e6, 45, 180)}, nil},
		{"a carrier far above the bank's rejection", 1, []sim.Emitter{emitter(sim.Tone, 123_456, 0, 120, 33)}, nil},
		{"at the edges", 1, []sim.Emitter{fm(293_750, 45, 33)}, nil},
		{"on the DC spike", 1, []sim.Emitter{fm(0, 20, 33)}, func(c *sim.Config) { c.DCSpike, c.DCSpikeDB = true, 30 }},
		{"beside the DC spike", 1, []sim.Emitter{fm(6250, 20, 33), fm(-12_500, 20, 99)}, func(c *sim.Config) { c.DCSpike, c.DCSpikeDB = true, 30 }},
		{"I and Q swapped", 1, []sim.Emitter{fm(80e3, 20, 33)}, func(c *sim.Config) { c.Conjugate = true }},
		{"unequal noise", 1.5, []sim.Emitter{fm(80e3, 25, 33), fm(92.5e3, 25, 99)}, func(c *sim.Config) { c.NoiseDB = []float64{0, 10, -10, 5, -5} }},
		{"a wide array", 1, []sim.Emitter{fm(80e3, 25, 33), fm(92.5e3, 5, 39)}, func(c *sim.Config) { c.Stream.Channels, c.RadiusWavelengths = 16, 1.2 }},
		{"three elements", 1, []sim.Emitter{fm(80e3, 25, 33), flat(92.5e3, 35, 139), emitter(sim.Gaussian, -150e3, 100e3, 40, 10)}, func(c *sim.Config) { c.Stream.Channels, c.RadiusWavelengths = 3, 0.25 }},
	} {
		t.Run(c.name, func(t *testing.T) {
			const count = 10
			scene := scene(5, c.emitters...)
			if c.change != nil {
				c.change(&scene)
			}
			found, ghosts := tally(scanWindows(t, scene, settingsFor(scene), count), c.emitters, c.toleranceDeg)
			if slices.Min(found) < count || len(ghosts) > 0 {
				t.Errorf("found %v in %d windows, and %s", found, count, describe(ghosts))
			}
		})
	}
}

func TestKeyClicksAreNoSignals(t *testing.T) {
	keyed := emitter(sim.Tone, 50e3, 0, 45, 123)
	keyed.OnS, keyed.OffS = 0.007, 0.013
	steady := emitter(sim.FM, -200e3, widthHz, 25, 300)
	scene := scene(5, keyed, steady)
	found, ghosts := tally(scanWindows(t, scene, settingsFor(scene), 25), scene.Emitters, 1)
	if found[0] < 24 || found[1] < 25 || len(ghosts) > 0 {
		t.Errorf("found %v, and %s", found, describe(ghosts))
	}
}

// toneFM adds a carrier that one tone swings, and an echo of it one frame later.
func toneFM(to []complex64, e sim.Emitter, toneHz, deviationHz, echo float64) {
	direct := testrig.Wave{Elements: 5, RadiusWavelengths: 0.3, AzimuthDeg: e.AzimuthDeg, ElevationDeg: e.ElevationDeg}.Response()
	reflected := testrig.Wave{Elements: 5, RadiusWavelengths: 0.3, AzimuthDeg: e.AzimuthDeg + 100}.Response()
	at := func(frame int, amplitude float64) complex128 {
		radiansPerHz := 2 * math.Pi * float64(frame) / rateHz
		return cmplx.Rect(amplitude*math.Pow(10, e.SNRDB/20), e.OffsetHz*radiansPerHz+deviationHz/toneHz*math.Sin(toneHz*radiansPerHz))
	}
	for frame := range len(to) / 5 {
		now, before := at(frame, 1), at(frame-1, echo)
		for n := range direct {
			to[5*frame+n] += complex64(now*direct[n] + before*reflected[n])
		}
	}
}

func TestEchoesSplitNothingAndCoherentSkirtsAddNothing(t *testing.T) {
	rng, band := testrig.Rand(1), make([]complex64, 5*21_000)
	for i := range band {
		band[i] = complex64(complex(rng.NormFloat64()/math.Sqrt2, rng.NormFloat64()/math.Sqrt2))
	}
	toneFM(band, emitter(sim.FM, -150e3, 0, 45, 10), 1000, 60e3, 0.4)
	// Equal tones put the side bands of neighbours on the same frequencies.
	for i := 0.0; i < 10; i++ {
		toneFM(band, emitter(sim.FM, 31e3+25e3*i, 0, 32+12*rng.Float64(), 360*rng.Float64()), 2500, 5000, 0)
	}
	var signals []Signal
	newScanner(t, settingsFor(scene(5)), func(s *Signal) { signals = append(signals, *s) }).Write(testrig.Encode(iq.CF32LE, band))
	if len(signals) != 2*11 {
		t.Errorf("%d signals in 2 windows: %s", len(signals), describe(signals))
	}
}

func TestAFullBand(t *testing.T) {
	rng, full := testrig.Rand(2), scene(5)
	for i := -23.0; i < 24; i++ {
		full.Emitters = append(full.Emitters, emitter(sim.FM, i*widthHz+300, widthHz, 20+20*rng.Float64(), math.Mod(77*i, 360)))
	}
	found, ghosts := tally(scanWindows(t, full, settingsFor(full), 4), full.Emitters, 1)
	if slices.Min(found) < 4 || len(ghosts) > 1 {
		t.Errorf("found %v, and %s", found, describe(ghosts))
	}
}

func TestBandwidthSNRAndOwnWavelength(t *testing.T) {
	scene := scene(5, emitter(sim.FM, -250e3, widthHz, 20, 40), emitter(sim.Gaussian, 200e3, 100e3, 39, 200))
	scene.Stream.CenterHz = 2e6 // The two wavelengths differ by a quarter.
	for _, scanHz := range []float64{widthHz, 50e3} {
		config := settingsFor(scene)
		config.BandwidthHz, config.Snapshots = scanHz, int(1000*scanHz/widthHz)
		for i, got := range scanWindows(t, scene, config, 1)[0] {
			e := scene.Emitters[i]
			wantHz := max(scanHz, 0.9*e.BandwidthHz)
			if math.Abs(got.FrequencyHz-2e6-e.OffsetHz) > 1000 || math.Abs(got.BandwidthHz/wantHz-1) > 0.15 ||
				math.Abs(got.SNRDB-e.SNRDB-10*math.Log10(rateHz/got.BandwidthHz)) > 0.5 || math.Abs(got.ElevationDeg-20) > 0.5 {
				t.Errorf("scan of %g Hz: %+v is not %+v", scanHz, got, e)
			}
		}
	}
}

func TestNoiseRaisesFalseAlarmsAtNoMoreThanTheSetRate(t *testing.T) {
	const count, rate = 100, 0.2
	for _, c := range []struct{ elements, snapshots int }{{3, 50}, {5, MinSnapshots}, {12, 20}, {16, 20}} {
		scene := scene(c.elements)
		scene.DCSpike, scene.DCSpikeDB = true, 30
		for n := range c.elements {
			scene.NoiseDB = append(scene.NoiseDB, float64(n*7%20))
		}
		config := settingsFor(scene)
		config.Snapshots, config.Estimator.FalseAlarm = c.snapshots, rate
		_, ghosts := tally(scanWindows(t, scene, config, count), nil, 0)
		if t.Logf("%+v: %d in %d windows", c, len(ghosts), count); len(ghosts) > rate*count {
			t.Fail()
		}
	}
}

func TestSilenceAndNaNGiveNothingAndSpoilNothing(t *testing.T) {
	scene := scene(5, emitter(sim.FM, 80e3, widthHz, 25, 33))
	var signals int
	scanner, good := newScanner(t, settingsFor(scene), func(*Signal) { signals++ }), samples(t, scene, 40_000)()
	scanner.Write(make([]byte, len(good)))
	if scanner.Write(slices.Repeat([]byte{0xff}, len(good))); signals > 0 || scanner.Windows() < 7 {
		t.Errorf("%d signals in %d windows", signals, scanner.Windows())
	}
	if allocations := testing.AllocsPerRun(1, func() { scanner.Write(good) }); signals < 7 || allocations > 0 {
		t.Errorf("then %d signals, with %g allocations", signals, allocations)
	}
}

func BenchmarkScan(b *testing.B) {
	busy := scene(5)
	busy.Stream.Format, busy.Stream.SampleRateHz = iq.CU8, 2.4e6
	for i := 0.0; i < 12; i++ {
		busy.Emitters = append(busy.Emitters, emitter(sim.FM, (i-6.1)*180e3, widthHz, 7+3*i, 30*i))
	}
	scanner, data := newScanner(b, settingsFor(busy), func(*Signal) {}), samples(b, busy, 240_000)()
	for b.Loop() {
		scanner.Write(data)
	}
	b.ReportMetric(float64(b.N)*0.1/b.Elapsed().Seconds(), "×realtime")
}
