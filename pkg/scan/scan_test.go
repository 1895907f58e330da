package scan_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/air"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/scan"
)

func TestEachTransmitterIsOneSignal(t *testing.T) {
	type transmitters = []air.Transmitter
	fm := air.Voice
	spike := func(s *air.Scene) { s.Offset = air.Scatter(1, s.Channels, 30) }
	ring := func(elements int, radiusWavelengths float64) func(*air.Scene) {
		return func(s *air.Scene) { s.Channels, s.RadiusWavelengths = elements, radiusWavelengths }
	}
	for _, c := range []struct {
		name         string
		toleranceDeg float64
		transmitters transmitters
		change       func(*air.Scene)
	}{
		{"on, between and off the bins", 1, transmitters{carrier(93_750, 30, 10), carrier(141_797, 30, 100), fm(-33_333, 30, 200)}, nil},
		{"30 dB unequal, two channels apart", 1, transmitters{fm(101e3, 48, 50), fm(126e3, 18, 70)}, nil},
		{"30 dB unequal, one channel apart", 1.5, transmitters{fm(101e3, 48, 50), fm(113.5e3, 18, 170)}, nil},
		{"adjacent and full", 1, transmitters{flat(50e3, 25, 0), flat(62.5e3, 25, 90), flat(75e3, 35, 120), flat(87.5e3, 20, 300)}, nil},
		{"adjacent, full and alike", 1.5, transmitters{flat(50e3, 20, 0), flat(62.5e3, 20, 15), flat(75e3, 20, 30), flat(87.5e3, 20, 45)}, nil},
		{"adjacent and wide", 1, transmitters{air.Wide(50e3, 100e3, 15, 10), air.Wide(150e3, 100e3, 15, 25)}, nil},
		{"adjacent, ten degrees apart", 1, transmitters{fm(50e3, 30, 10), fm(62.5e3, 30, 20), fm(75e3, 30, 30)}, nil},
		{"one mast, two channels apart", 1, transmitters{fm(50e3, 40, 10), fm(75e3, 20, 10), flat(-100e3, 20, 10), flat(-125e3, 20, 10)}, nil},
		{"wide", 1, transmitters{air.Wide(150e3, 200e3, 28, 10), air.Wide(-150e3, 150e3, 29, 222)}, nil},
		{"wide and faint", 5, transmitters{air.Wide(150e3, 200e3, -4, 10)}, nil},
		{"faint", 10, transmitters{fm(-200e3, -5, 77), flat(200e3, -3, 300), fm(0.1e6, 45, 180)}, nil},
		{"a carrier far above the bank's rejection", 1, transmitters{carrier(123_456, 120, 33)}, nil},
		{"at the edge", 1, transmitters{fm(293_750, 45, 33)}, nil},
		{"on the DC spike", 1, transmitters{fm(0, 20, 33)}, spike},
		{"beside the DC spike", 1, transmitters{fm(6250, 20, 33), fm(-12_500, 20, 99)}, spike},
		{"unequal noise", 1.5, transmitters{fm(80e3, 25, 33), fm(92.5e3, 25, 99)}, func(s *air.Scene) { s.NoiseDB = []float64{0, 10, -10, 5, -5} }},
		{"a wide array", 1, transmitters{fm(80e3, 25, 33), fm(92.5e3, 5, 39)}, ring(16, 1.2)},
		{"three elements", 1, transmitters{fm(80e3, 25, 33), flat(92.5e3, 35, 139), air.Wide(-150e3, 100e3, 31, 10)}, ring(3, 0.25)},
		{"in a sector's noise", 6, transmitters{fm(80e3, 5, 33), fm(-40e3, 40, 99), air.Wide(-150e3, 100e3, 10, 10)}, func(s *air.Scene) {
			s.Backgrounds = []air.Background{{AzimuthDeg: 200, WidthDeg: 120}}
		}},
		{"in filtered background", 6, transmitters{fm(80e3, 10, 33)}, func(s *air.Scene) {
			s.Format, s.PrefilterHz, s.Backgrounds = iq.CU8, 400e3, []air.Background{{LevelDB: 6, WidthDeg: 360}}
		}},
		{"with an image", 1, transmitters{fm(80e3, 45, 33)}, func(s *air.Scene) { s.Imbalance = air.Scatter(1, s.Channels, 0.02) }},
		{"clipped", 1, transmitters{fm(55e3, 49, 33), fm(-70e3, 25, 99)}, func(s *air.Scene) { s.Format = iq.CU8 }},
	} {
		t.Run(c.name, func(t *testing.T) {
			const windows = 6
			scene := band(windows, c.transmitters...)
			if c.change != nil {
				c.change(&scene)
			}
			found, ghosts := scanScene(t, scene).tally(c.transmitters, c.toleranceDeg)
			if slices.Min(found) < windows || len(ghosts) > 0 {
				t.Errorf("found %v in %d windows, and %v", found, windows, ghosts)
			}
		})
	}
}

func TestSwappedIAndQKeepFrequenciesAndArtefactsRight(t *testing.T) {
	scene := band(3, air.Voice(55e3, 49, 33), air.Voice(-70e3, 25, 99))
	scene.Format, scene.Imbalance = iq.CU8, air.Scatter(1, scene.Channels, 0.01)
	samples, config := scene.Samples(), configFor(scene)
	for i := 0; i < len(samples); i += 2 {
		samples[i], samples[i+1] = samples[i+1], samples[i]
	}
	var reasons []doa.Reason
	config.Conjugate, config.Rejected = true, func(reason doa.Reason) { reasons = append(reasons, reason) }
	found, ghosts := scanSamples(t, config, samples).tally(scene.Transmitters, 1)
	if slices.Min(found) < 3 || len(ghosts) > 0 || !slices.Contains(reasons, doa.Clipping) {
		t.Errorf("found %v, and %v; rejected %v", found, ghosts, reasons)
	}
}

func TestKeyClicksAreNoSignals(t *testing.T) {
	const windows, periodFrames = 15, 12_000
	keyed, steady := carrier(50e3, 45, 123), air.Voice(-200e3, 25, 300)
	scene := band(windows, steady)
	for from := 0; from < windows*windowFrames; from += periodFrames {
		keyed.From, keyed.To = from, from+4200
		scene.Transmitters = append(scene.Transmitters, keyed)
	}
	found, ghosts := scanScene(t, scene).tally([]air.Transmitter{keyed, steady}, 1)
	if found[0] < windows-1 || found[1] < windows || len(ghosts) > 0 {
		t.Errorf("found %v, and %v", found, ghosts)
	}
}

// addToneFM adds a carrier that one tone swings, and an echo of it one frame later.
func addToneFM(to []complex64, tx air.Transmitter, toneHz, deviationHz, echo float64) {
	direct := testrig.Wave{Elements: 5, RadiusWavelengths: 0.3, AzimuthDeg: tx.AzimuthDeg, ElevationDeg: 20}.Response()
	reflected := testrig.Wave{Elements: 5, RadiusWavelengths: 0.3, AzimuthDeg: tx.AzimuthDeg + 100}.Response()
	amplitude := math.Sqrt(math.Pow(10, tx.SNRDB/10) * widthHz / rateHz)
	at := func(frame int, gain float64) complex128 {
		radiansPerHz := 2 * math.Pi * float64(frame) / rateHz
		return cmplx.Rect(gain*amplitude, tx.OffsetHz*radiansPerHz+deviationHz/toneHz*math.Sin(toneHz*radiansPerHz))
	}
	for frame := range len(to) / 5 {
		now, before := at(frame, 1), at(frame-1, echo)
		for n := range direct {
			to[5*frame+n] += complex64(now*direct[n] + before*reflected[n])
		}
	}
}

func TestEchoesSplitNothingAndCoherentSkirtsAddNothing(t *testing.T) {
	rng, samples := testrig.Rand(1), make([]complex64, 5*21_000)
	for i := range samples {
		samples[i] = complex64(complex(rng.NormFloat64()/math.Sqrt2, rng.NormFloat64()/math.Sqrt2))
	}
	addToneFM(samples, air.Voice(-150e3, 45, 10), 1000, 60e3, 0.4)
	// Equal tones put the side bands of neighbours on the same frequencies.
	for i := range 10 {
		addToneFM(samples, air.Voice(31e3+25e3*float64(i), 32+12*rng.Float64(), 360*rng.Float64()), 2500, 5000, 0)
	}
	if all := scanSamples(t, configFor(band(2)), testrig.Encode(iq.CF32LE, samples)); len(all) != 2*11 {
		t.Errorf("in 2 windows: %v", all)
	}
}

func TestAFullBand(t *testing.T) {
	rng, full := testrig.Rand(2), band(3)
	for i := -23.0; i < 24; i++ {
		full.Transmitters = append(full.Transmitters, air.Voice(i*widthHz+2000, 20+20*rng.Float64(), math.Mod(77*i, 360)))
	}
	all := scanScene(t, full)
	// A narrow signal between two much stronger ones may pass for their skirts in a window.
	if found, ghosts := all.tally(full.Transmitters, 1); len(all) < 3*len(found)-1 || len(ghosts) > 0 {
		t.Errorf("found %v, and %v", found, ghosts)
	}
}

func TestBandwidthSNRPowerAndOwnWavelength(t *testing.T) {
	scene := band(5, air.Voice(-250e3, 20, 40), air.Wide(200e3, 100e3, 30, 200))
	scene.CenterHz = 2e6 // The two wavelengths differ by a quarter.
	for i := range scene.Transmitters {
		scene.Transmitters[i].ElevationDeg = 20
	}
	samples := scene.Samples()
	for _, scanHz := range []float64{widthHz, 50e3} {
		config := configFor(scene)
		config.BandwidthHz, config.Snapshots = scanHz, int(1000*scanHz/widthHz)
		all := scanSamples(t, config, samples)
		if len(all) != len(scene.Transmitters) {
			t.Fatalf("scan of %g Hz: %v", scanHz, all)
		}
		for i, got := range all {
			tx := scene.Transmitters[i]
			txHz := max(widthHz, tx.WidthHz)
			wantSNRDB := tx.SNRDB + 10*math.Log10(txHz/got.BandwidthHz)
			// The scene's noise is three 8-bit steps in I and in Q.
			wantPower := math.Pow(10, tx.SNRDB/10) * txHz / rateHz * 18 / (128 * 128)
			if math.Abs(got.FrequencyHz-2e6-tx.OffsetHz) > 1000 || math.Abs(got.BandwidthHz/max(scanHz, txHz)-1) > 0.15 ||
				math.Abs(got.SNRDB-wantSNRDB) > 0.5 || math.Abs(got.Power/wantPower-1) > 0.1 || math.Abs(got.ElevationDeg-20) > 0.5 {
				t.Errorf("scan of %g Hz: %+v is not %+v, of power %g", scanHz, got, tx, wantPower)
			}
		}
	}
}

func TestTheSquelchAppliesToEverySource(t *testing.T) {
	scene := band(1, air.Voice(-100e3, 8, 40), flat(100e3, 22, 100), flat(100e3, 14, 220))
	samples := scene.Samples()
	for squelchDB, want := range map[float64]string{5: "[1 2]", 11: "[2]", 18: "[1]", 25: "[]"} {
		sources := []int{}
		config := configFor(scene)
		config.Estimator.MinSNRDB = &squelchDB
		scanner := newScanner(t, config, func(s *scan.Signal) { sources = append(sources, 1+s.OtherCount) })
		scanner.Write(samples)
		if fmt.Sprint(sources) != want {
			t.Errorf("%g dB leaves signals of %v sources, want %s", squelchDB, sources, want)
		}
		sources = nil
		scanner.SetMinSNRDB(nil)
		scanner.Reset()
		scanner.Write(samples)
		if len(sources) != 2 {
			t.Errorf("without the squelch: %v", sources)
		}
	}
}

func TestResetForgetsTheUnfinishedWindow(t *testing.T) {
	before, after := band(1, air.Voice(80e3, 40, 33)).Samples(), band(2, air.Voice(-50e3, 10, 200))
	var got signals
	scanner := newScanner(t, configFor(after), func(s *scan.Signal) { got = append(got, *s) })
	scanner.Write(before[:windowFrames/2*after.FrameBytes()])
	scanner.Reset()
	scanner.Write(after.Samples())
	if want := scanScene(t, after); len(want) != 2 || want[1].Window != 1 || !slices.Equal(got, want) {
		t.Errorf("%v\nwant %v", got, want)
	}
}

func TestTheThresholdIsWhereHalfTheWindowsFindASignal(t *testing.T) {
	const windows = 10
	scene := band(windows)
	thresholdDB := newScanner(t, configFor(scene), func(*scan.Signal) {}).ThresholdDB()
	for i := range 8 {
		scene.Transmitters = append(scene.Transmitters, flat(-260e3+71e3*float64(i), thresholdDB, 45*float64(i)))
	}
	if all := scanScene(t, scene); len(all) < 8*windows*3/10 || len(all) > 8*windows*8/10 {
		t.Errorf("at %.1f dB, of %d: %v", thresholdDB, 8*windows, all)
	}
}

func TestNoiseRaisesFalseAlarmsAtNoMoreThanTheSetRate(t *testing.T) {
	const windows, rate = 100, 0.2
	for _, c := range []struct{ elements, snapshots int }{{3, 50}, {5, scan.MinSnapshots}, {12, 20}, {16, 20}} {
		scene := band(windows * c.snapshots / 200)
		scene.Channels, scene.Offset = c.elements, air.Scatter(1, c.elements, 30)
		for n := range c.elements {
			scene.NoiseDB = append(scene.NoiseDB, float64(n*7%20))
		}
		config := configFor(scene)
		config.Snapshots, config.Estimator.FalseAlarm = c.snapshots, rate
		if ghosts := scanSamples(t, config, scene.Samples()); len(ghosts) > rate*windows {
			t.Errorf("%+v in %d windows: %v", c, windows, ghosts)
		}
	}
}

func TestSilenceAndNaNGiveNothingAndSpoilNothing(t *testing.T) {
	scene := band(4, air.Voice(55e3, 49, 33), air.Voice(-55e3, 20, 99))
	scene.Backgrounds, scene.Imbalance = []air.Background{{WidthDeg: 360}}, air.Scatter(1, scene.Channels, 0.01)
	var count int
	scanner, good := newScanner(t, configFor(scene), func(*scan.Signal) { count++ }), scene.Samples()
	scanner.Write(make([]byte, len(good)))
	scanner.Write(slices.Repeat([]byte{0xff}, len(good)))
	if count > 0 {
		t.Errorf("%d signals", count)
	}
	if allocations := testing.AllocsPerRun(1, func() { scanner.Write(good) }); count < 2*7 || allocations > 0 {
		t.Errorf("then %d signals, with %g allocations", count, allocations)
	}
}

func TestNewSaysWhatIsWrong(t *testing.T) {
	for want, spoil := range map[string]func(*scan.Config){
		"16 or more":              func(c *scan.Config) { c.Snapshots = 15 },
		"centre frequency":        func(c *scan.Config) { c.CenterHz = 0 },
		"sample rate":             func(c *scan.Config) { c.SampleRateHz = 0 },
		"5 elements, and the str": func(c *scan.Config) { c.Channels = 4 },
		"radius":                  func(c *scan.Config) { c.Estimator.RadiusWavelengths = -1 },
	} {
		config := configFor(band(0))
		spoil(&config)
		if _, err := scan.New(config, func(*scan.Signal) {}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}

func BenchmarkScan(b *testing.B) {
	busy := band(24)
	busy.Format, busy.SampleRateHz, busy.Frames = iq.CU8, 2.4e6, 6*4*windowFrames
	for i := range 16 {
		busy.Transmitters = append(busy.Transmitters, air.Voice((float64(i)-7.6)*140e3, 7+1.5*float64(i), 22*float64(i)))
	}
	empty, noisy := busy, busy
	empty.Transmitters, noisy.Backgrounds = nil, []air.Background{{WidthDeg: 360}}
	for _, c := range []struct {
		name  string
		scene air.Scene
	}{{"empty", empty}, {"busy", busy}, {"background", noisy}} {
		b.Run(c.name, func(b *testing.B) {
			scanner, samples := newScanner(b, configFor(c.scene), func(*scan.Signal) {}), c.scene.Samples()
			for b.Loop() {
				scanner.Write(samples)
			}
			b.ReportMetric(float64(b.N*c.scene.Frames)/c.scene.SampleRateHz/b.Elapsed().Seconds(), "×realtime")
		})
	}
}
