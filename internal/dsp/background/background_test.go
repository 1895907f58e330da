package background

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/air"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func ringOf(t *testing.T, elements int, radiusWavelengths float64) (doa.Config, []covariance.Pair) {
	t.Helper()
	config := doa.Config{Circle: array.Circle{Elements: elements, RadiusWavelengths: radiusWavelengths}}
	estimator, err := doa.New(config)
	if err != nil {
		t.Fatal(err)
	}
	return config, estimator.Pairs()
}

// wave has a power against the receivers' noise.
type wave struct{ power, azimuthDeg, elevationDeg float64 }

func sector(power, widthDeg float64) (waves []wave) {
	for azimuthDeg := 0.0; azimuthDeg < widthDeg; azimuthDeg++ {
		waves = append(waves, wave{power / widthDeg, azimuthDeg, 0})
	}
	return waves
}

// exactWindow has the covariances of independent waves, behind receivers of those gains.
func exactWindow(config doa.Config, pairs []covariance.Pair, gains []complex128, waves []wave) *covariance.Window {
	window := &covariance.Window{Pairs: make([]complex128, len(pairs)), Powers: make([]float64, config.Elements)}
	for _, w := range waves {
		response := testrig.Wave{Elements: config.Elements, RadiusWavelengths: config.RadiusWavelengths, AzimuthDeg: w.azimuthDeg, ElevationDeg: w.elevationDeg}.Response()
		for n := range gains {
			response[n] *= gains[n]
		}
		for n, value := range response {
			window.Powers[n] += w.power*signature.Squared(value) + 1/float64(len(waves))
		}
		for p, pair := range pairs {
			window.Pairs[p] += complex(w.power, 0) * response[pair.I] * cmplx.Conj(response[pair.J])
		}
	}
	return window
}

func TestTheShapeTellsFieldsFromWaves(t *testing.T) {
	cables := []complex128{1, 1i, -1, cmplx.Rect(1, 2), cmplx.Rect(1, -1)}
	for name, c := range map[string]struct {
		elements          int
		radius            float64
		waves             []wave
		gains, calibrated []complex128
		diffuse           bool
	}{
		"all round":                    {5, 0.33, sector(4, 360), nil, nil, true},
		"all round, of rank two":       {5, 0.29, sector(4, 360), nil, nil, true},
		"all round, behind cables":     {5, 0.29, sector(4, 360), cables, cables, true},
		"a sector":                     {5, 0.33, sector(1, 120), nil, nil, true},
		"a sector on eight":            {8, 0.5, sector(4, 120), nil, nil, true},
		"a sector on a massive ring":   {64, 0.25, sector(1, 120), nil, nil, true},
		"all round on a massive ring":  {64, 0.25, sector(4, 360), nil, nil, true},
		"common":                       {5, 0.33, []wave{{10, 0, 90}}, nil, nil, true},
		"common, after the cables":     {5, 0.33, []wave{{10, 0, 90}}, nil, cables, true},
		"high overhead":                {5, 0.33, []wave{{10, 0, 82}}, nil, nil, false},
		"a faint wave":                 {5, 0.33, []wave{{0.1, 40, 0}}, nil, nil, false},
		"a wave on two dead elements":  {5, 0.33, []wave{{10, 40, 0}}, []complex128{1, 0, 1, 0, 1}, nil, false},
		"a wave on unknown cables":     {5, 0.33, []wave{{1, 40, 0}}, cables, nil, false},
		"a wave above a sector":        {5, 0.33, append(sector(1, 120), wave{4, 250, 0}), nil, nil, false},
		"two weak waves":               {5, 0.33, []wave{{1, 40, 0}, {1, 160, 0}}, nil, nil, false},
		"three strong waves":           {5, 0.33, []wave{{100, 40, 0}, {100, 160, 0}, {100, 270, 0}}, nil, nil, false},
		"a weak wave on a massive one": {64, 0.25, []wave{{0.2, 40, 0}}, nil, nil, false},
		"two waves on a massive ring":  {64, 0.25, []wave{{10, 40, 0}, {10, 110, 0}}, nil, nil, false},
	} {
		config, pairs := ringOf(t, c.elements, c.radius)
		config.Calibration = c.calibrated
		window := exactWindow(config, pairs, c.gains, c.waves)
		if got := NewClassifier(config, c.elements, pairs).Diffuse(window, 2000, &doa.Result{Status: doa.OK, Fit: 0.8}); got != c.diffuse {
			t.Errorf("%s: diffuse is %v", name, got)
		}
	}
}

func TestEigenvaluesOfACirculantMatrix(t *testing.T) {
	const elements = 5
	_, pairs := ringOf(t, elements, 0.3)
	want := []float64{2.5, 1.2, 0.7, 0.4, 0.2}
	coherences := make([]complex128, len(pairs))
	for p, pair := range pairs {
		for mode, value := range want {
			coherences[p] += cmplx.Rect(value/elements, 2*math.Pi*float64(mode*(pair.I-pair.J))/elements)
		}
	}
	m := newMatrix(elements)
	m.load(pairs, coherences)
	m.diagonalize()
	for i, got := range m.eigenvalues {
		if math.Abs(got-want[i]) > 1e-4 {
			t.Fatalf("%v, want %v", m.eigenvalues, want)
		}
	}
}

// measure returns the floor of one window of a scene on five elements, and its bins.
func measure(t *testing.T, backgrounds []air.Background, transmitters ...air.Transmitter) (*Floor, *channel.Bins) {
	t.Helper()
	scene := air.Scene{
		Stream:            iq.Stream{Format: iq.CF32LE, Channels: 5, CenterHz: 146e6, SampleRateHz: 1.2e6},
		RadiusWavelengths: 0.33, Frames: 22_000, Backgrounds: backgrounds, Transmitters: transmitters,
	}
	config, pairs := ringOf(t, 5, 0.33)
	var floor *Floor
	bank, err := channel.NewBank(
		channel.BankConfig{Input: channel.Input{Stream: scene.Stream}, BandwidthHz: air.ChannelHz, Snapshots: 200, Pairs: signature.BankPairs(pairs)},
		func(bins *channel.Bins) { floor.Measure(bins) })
	if err != nil {
		t.Fatal(err)
	}
	floor = NewFloor(bank, air.ChannelHz, config, pairs)
	bank.Write(scene.Samples())
	return floor, bank.Bins()
}

func TestTheFloorIsTheBackgroundBeneathAndBesideSignals(t *testing.T) {
	floor, bins := measure(t, []air.Background{{LevelDB: 6, WidthDeg: 360}}, air.Voice(100e3, 30, 10), air.Wide(-450e3, 300e3, 20, 99))
	config, pairs := ringOf(t, 5, 0.33)
	// The scene's noise is three 8-bit steps in I and in Q.
	perBin := 18.0 / (128 * 128) / float64(bins.Count)
	for _, offsetHz := range []float64{-450e3, -100e3, 100e3, 500e3} {
		field, power := floor.At(bins.Count/2 + int(offsetHz/bins.StepHz))
		if field == nil {
			t.Fatalf("no field at %g Hz", offsetHz)
		}
		left := make([]complex128, len(pairs))
		field.Subtract(left, power/perBin)
		for p, pair := range pairs {
			// Noise from all round has the coherence J0(2π·distance).
			want := math.Pow(10, 0.6) * math.J0(2*math.Pi*config.ChordWavelengths(pair.J-pair.I))
			if cmplx.Abs(left[p]+complex(want, 0)) > 0.3 {
				t.Errorf("at %g Hz, pair %v: %.2f, want %.2f", offsetHz, pair, -left[p], want)
			}
		}
		background := exactWindow(config, pairs, nil, sector(4, 360))
		withSignal := exactWindow(config, pairs, nil, append(sector(4, 360), wave{2, 70, 0}))
		for window, wantSignal := range map[*covariance.Window]bool{background: false, withSignal: true} {
			floor.meter.Coherences(left, window.Pairs, window.Powers)
			if got := field.Excess(left) > field.Threshold(200, 3); got != wantSignal || field.inflation < 1.1 || field.inflation > 2.5 {
				t.Errorf("at %g Hz: signal is %v; inflation %g", offsetHz, got, field.inflation)
			}
		}
	}
}

func TestWhiteNoiseAndAWaveThatFillsTheBandAreNoBackground(t *testing.T) {
	for wantSeen, tx := range map[bool]air.Transmitter{true: air.Voice(100e3, 30, 10), false: air.Wide(0, 1.2e6, -5, 99)} {
		floor, bins := measure(t, nil, tx)
		for bin := range bins.Count {
			if field, _ := floor.At(bin); field != nil || floor.Seen(bin) != wantSeen {
				t.Fatalf("%+v, bin %d: %+v, seen %v", tx, bin, field, floor.Seen(bin))
			}
		}
	}
}
