package artefact

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/ucad-dsp/ucad/internal/dsp/signature"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/air"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	rateHz = 600e3
	// noisePower is that of three 8-bit steps in I and in Q.
	noisePower = 18.0 / (128 * 128)
)

func band(format iq.Format, transmitters ...air.Transmitter) air.Scene {
	return air.Scene{
		Stream:            iq.Stream{Format: format, Channels: 5, CenterHz: 146e6, SampleRateHz: rateHz},
		RadiusWavelengths: 0.33, Frames: 9600, Transmitters: transmitters,
	}
}

func allPairs() (pairs []covariance.Pair) {
	for i := range 5 {
		for j := i + 1; j < 5; j++ {
			pairs = append(pairs, covariance.Pair{I: i, J: j})
		}
	}
	return pairs
}

func inspect(stream iq.Stream, samples []byte) (*Inspector, Excerpts) {
	length, excerpts := ExcerptFrames(rateHz, air.ChannelHz), Excerpts{Stream: stream}
	for run := range slices.Chunk(samples, 300*stream.FrameBytes()) {
		excerpts.Runs = append(excerpts.Runs, run[:length*stream.FrameBytes()])
	}
	return NewInspector(stream, length), excerpts
}

func TestAnImageIsToldFromATransmitterOnItsFrequency(t *testing.T) {
	strong, imbalance := air.Voice(150e3, 40, 70), []complex128{0.02, 0.02i, -0.02, 0.02, -0.02i}
	for name, c := range map[string]struct {
		transmitters []air.Transmitter
		imbalance    []complex128
		found, want  doa.Result
		mirrored     bool
	}{
		"image":       {[]air.Transmitter{strong}, imbalance, doa.Result{Status: doa.OK, SNRDB: 6}, doa.Result{Status: doa.NoSignal, Reason: doa.Image}, true},
		"transmitter": {[]air.Transmitter{strong, air.Voice(-150e3, 6, 250)}, nil, doa.Result{Status: doa.OK, SNRDB: 6}, doa.Result{Status: doa.OK, SNRDB: 6}, true},
		"no mirror":   {[]air.Transmitter{air.Voice(-150e3, 6, 250)}, imbalance, doa.Result{Status: doa.OK, SNRDB: 6}, doa.Result{Status: doa.OK, SNRDB: 6}, false},
		"both": {
			[]air.Transmitter{strong, air.Voice(-150e3, 14, 200)}, imbalance,
			doa.Result{Status: doa.OK, SNRDB: 14, Others: [3]doa.Source{{SNRDB: 6}}, OtherCount: 1}, doa.Result{Status: doa.OK, SNRDB: 14}, true,
		},
	} {
		scene := band(iq.CI16LE, c.transmitters...)
		scene.Imbalance = c.imbalance
		inspector, excerpts := inspect(scene.Stream, scene.Samples())
		power := noisePower * air.ChannelHz / rateHz * (1 + math.Pow(10, c.found.SNRDB/10))
		mirrored := inspector.MirrorIsStrong(excerpts, 3, -0.25, power)
		inspector.RemoveImage(excerpts, -0.25, power, &c.found)
		if c.found != c.want || mirrored != c.mirrored {
			t.Errorf("%s: mirrored %v, %+v", name, mirrored, c.found)
		}
	}
}

func TestClippingShowsWithOrWithoutAKnownRail(t *testing.T) {
	// 46.4 dB in a channel is full scale.
	for snrDB, overdrive := range map[float64]float64{0: 0, 44: 0, 49: minOverdrive, 56: 3} {
		scene := band(iq.CU8, air.Voice(55e3, snrDB, 70))
		bytes, decoded := scene.Samples(), make([]complex64, scene.Frames*scene.Channels)
		iq.CU8.Decode(decoded, bytes)
		for format, samples := range map[iq.Format][]byte{iq.CU8: bytes, iq.CF32LE: testrig.Encode(iq.CF32LE, decoded)} {
			scene.Format = format
			inspector, excerpts := inspect(scene.Stream, samples)
			clipped := inspector.Clipped(excerpts)
			if clipped != (overdrive > 0) || (clipped && math.Abs(inspector.Overdrive(excerpts)/overdrive-1) > 0.2) {
				t.Errorf("%g dB as %s: clipped %v, by %g", snrDB, format, clipped, inspector.Overdrive(excerpts))
			}
		}
	}
}

func TestProductsFollowThePhasesThatTheConvertersSaw(t *testing.T) {
	scene, pairs := band(iq.CU8, air.Voice(55e3, 49, 70), air.Voice(-70e3, 30, 200)), allPairs()
	scene.Frames += 1000
	config := channel.BankConfig{Input: channel.Input{Stream: scene.Stream}, BandwidthHz: air.ChannelHz, Snapshots: 200, Pairs: signature.BankPairs(pairs)}
	corrected := &iq.Response{DelaySamples: []float64{0, 0.4, -0.3, 0.2, -0.5}, Gains: []complex128{1, 1i, -1, cmplx.Rect(1, 2), cmplx.Rect(1, -1)}}
	for _, response := range []*iq.Response{nil, corrected} {
		bank, err := channel.NewBank(config, func(*channel.Bins) {})
		if err != nil {
			t.Fatal(err)
		}
		bank.Correct(response)
		bank.Write(scene.Samples())
		bins, products, fitter := bank.Bins(), NewProducts(bank, pairs, false), NewFitter(len(pairs))
		products.Load(bins, minOverdrive, fitter)
		for offsetHz, want := range map[float64]bool{55e3: false, -70e3: false, -165e3: true, 275e3: true, 180e3: true, -40e3: true} {
			bin := int(math.Round(offsetHz / bins.StepHz))
			covariances := bins.Pairs[(bins.Count/2+bin)*len(pairs):][:len(pairs)]
			if got := fitter.IsProduct(products, Band{float64(bin), 0.5}, covariances, 0, &doa.Result{Status: doa.OK, Fit: 1}); got != want {
				t.Errorf("%g Hz, corrected %v: product is %v", offsetHz, response != nil, got)
			}
		}
	}
}

func check(t *testing.T, scene air.Scene) (*Checker, []byte, *covariance.Window) {
	t.Helper()
	accumulator, err := covariance.New(covariance.Config{Format: scene.Format, Channels: scene.Channels, Pairs: allPairs()})
	if err != nil {
		t.Fatal(err)
	}
	samples := scene.Samples()
	accumulator.Add(samples)
	return NewChecker(scene.Stream, allPairs(), false), samples, accumulator.Finish()
}

func TestOversamplingIsTheRateOverTheNoisesWidth(t *testing.T) {
	for _, format := range []iq.Format{iq.CI8, iq.CI16LE, iq.CF32LE, "cf64_be"} {
		for _, want := range []float64{1, 4, 50} {
			// A tone is as narrow as can be, and must not count.
			scene := band(format, air.Transmitter{Modulation: air.Carrier, OffsetHz: 1000, WidthHz: rateHz / want, SNRDB: 3})
			scene.PrefilterHz, scene.NoiseSteps = rateHz/want, 12
			checker, samples, window := check(t, scene)
			if got := checker.Oversampling(samples, window, 2.0/3, 0.5); got < want*0.8 || got > want*2 || (want == 1 && got != 1) {
				t.Errorf("%s: %g, want %g", format, got, want)
			}
		}
	}
}

func TestNoToneButAConstantIsConstant(t *testing.T) {
	for cycles := 0.0; cycles < 100; cycles += 0.9 {
		scene := band(iq.CI16LE, air.Transmitter{Modulation: air.Carrier, OffsetHz: rateHz * cycles / 200, WidthHz: rateHz, SNRDB: 20})
		scene.Frames = 200
		checker, samples, window := check(t, scene)
		if got := checker.Constant(samples, window, 0.99, 1); got != (cycles == 0) {
			t.Errorf("%g cycles in a window: constant is %v", cycles, got)
		}
	}
}

func TestAnOffsetIsWeakAndUneven(t *testing.T) {
	carrier, offset := band(iq.CU8, air.Transmitter{Modulation: air.Carrier, WidthHz: rateHz, SNRDB: -10}), band(iq.CU8)
	offset.Offset = []complex128{0.1, 0.5i, -0.3, 0.15, 0.4}
	for want, scene := range map[bool]air.Scene{false: carrier, true: offset} {
		checker, samples, window := check(t, scene)
		found := doa.Result{Status: doa.OK, SNRDB: -10, Fit: 1}
		if !checker.Constant(samples, window, 0.09, 0.5) || checker.Offset(samples, window, 9600, &found) != want {
			t.Errorf("offset is not %v", want)
		}
	}
}
