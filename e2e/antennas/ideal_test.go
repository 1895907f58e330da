package antennas_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// receiver is an array with random channel phases and gains of ±3 dB, and perhaps wrong wiring.
type receiver struct {
	t         *testing.T
	rng       *rand.Rand
	circle    array.Circle
	gains     []complex128
	elementOf []int
	swapIQ    bool
	out       string
}

func newReceiver(t *testing.T, elements int, radiusWavelengths float64) *receiver {
	t.Helper()
	r := &receiver{t: t, rng: testrig.Rand(uint64(elements)), circle: array.Circle{Elements: elements, RadiusWavelengths: radiusWavelengths}, out: filepath.Join(t.TempDir(), "cal.toml")}
	for n := range elements {
		r.gains = append(r.gains, cmplx.Rect(math.Pow(10, (6*r.rng.Float64()-3)/20), 2*math.Pi*r.rng.Float64()))
		r.elementOf = append(r.elementOf, n)
	}
	return r
}

func (r *receiver) hear(azimuthDeg, elevationDeg float64, frames int) []byte {
	wave := testrig.Wave{Elements: r.circle.Elements, RadiusWavelengths: r.circle.RadiusWavelengths, AzimuthDeg: azimuthDeg, ElevationDeg: elevationDeg, SNRDB: 10}
	samples := wave.Samples(r.rng, frames)
	for frame := range slices.Chunk(samples, wave.Elements) {
		antennas := slices.Clone(frame)
		for channel, element := range r.elementOf {
			if frame[channel] = antennas[element] * complex64(r.gains[channel]); r.swapIQ {
				frame[channel] = complex(imag(frame[channel]), real(frame[channel]))
			}
		}
	}
	return testrig.Encode(iq.CI16LE, samples)
}

func (r *receiver) record(azimuthDeg, elevationDeg float64, frames int) string {
	return testrig.WriteFile(r.t, "shot.iq", r.hear(azimuthDeg, elevationDeg, frames))
}

func (r *receiver) run(command string, args ...string) testrig.Outcome {
	common := fmt.Sprintf("%s --elements %d --radius-wavelengths %g --format ci16_le --center-hz 433M", command, r.circle.Elements, r.circle.RadiusWavelengths)
	return testrig.Run(r.t, append(strings.Fields(common), args...)...)
}

func TestOneCalibrationBringsTheErrorBackToTheBound(t *testing.T) {
	const windows = 400
	for _, c := range []struct {
		*receiver
		flags        string
		elevationDeg float64
	}{{newReceiver(t, 5, 0.3), "--azimuth-deg 33 --elevation-deg 10", 10}, {newReceiver(t, 40, 2), "--common", 90}} {
		if got := c.run("calibrate --out "+c.out+" "+c.flags, c.record(33, c.elevationDeg, 10_000)); got.Exit != 0 || strings.Contains(got.Stderr, "warning") != (c.elevationDeg < 90) {
			t.Fatalf("%+v", got)
		}
		var data []byte
		var azimuthsDeg []float64
		var boundSquares float64
		for i := range windows {
			elevationDeg := 55 * c.rng.Float64()
			azimuthsDeg = append(azimuthsDeg, 360*c.rng.Float64())
			data = append(data, c.hear(azimuthsDeg[i], elevationDeg, 200)...)
			boundDeg, _ := c.circle.Bound(elevationDeg, 200, 10)
			boundSquares += boundDeg * boundDeg
		}
		path := testrig.WriteFile(t, "windows.iq", data)
		ratio := func(flags ...string) float64 {
			var squares float64
			for i, record := range testrig.Records(t, c.run("replay", append(flags, path)...).Stdout) {
				squares += math.Pow(testrig.ApartDeg(record.AzimuthDeg, azimuthsDeg[i]), 2)
			}
			return math.Sqrt(squares / boundSquares)
		}
		before, after := ratio(), ratio("--calibration", c.out)
		if t.Logf("N = %d: %.0f times the bound before, %.2f after", c.circle.Elements, before, after); before < 10 || after > 1.2 || after < 0.8 {
			t.Fail()
		}
		if got := c.run("replay", "--calibration", c.out, "--center-hz", "868M", path); !strings.Contains(got.Stderr, "measured at 433 MHz and is used at 868 MHz") {
			t.Error(got.Stderr)
		}
	}
}

func TestTwoDirectionsNameTheWiringFault(t *testing.T) {
	for want, miswire := range map[string]func(*receiver){
		"the element order is reversed (":             func(r *receiver) { slices.Reverse(r.elementOf[1:]) },
		"the element order is reversed, with":         func(r *receiver) { slices.Reverse(r.elementOf) },
		"the cables of channels 1 and 3 are swapped":  func(r *receiver) { r.elementOf[1], r.elementOf[3] = 3, 1 },
		"I and Q are swapped (flip source.conjugate)": func(r *receiver) { r.swapIQ = true },
		"": func(*receiver) {},
	} {
		for _, r := range []*receiver{newReceiver(t, 5, 0.3), newReceiver(t, 8, 0.5), newReceiver(t, 24, 1.5)} {
			miswire(r)
			got := r.run("calibrate --azimuth-deg 10,85 --out "+r.out, r.record(10, 0, 2000), r.record(85, 0, 2000))
			_, missing := os.Stat(r.out)
			if sound := want == ""; !strings.Contains(got.Stderr, want) || (got.Exit == 0) != sound || (missing == nil) != sound || strings.Contains(got.Stderr, "warning") {
				t.Errorf("N = %d: want %q, got exit %d, %s", r.circle.Elements, want, got.Exit, got.Stderr)
			}
		}
	}
}

func TestCalibrateSaysWhatItCouldNotMeasure(t *testing.T) {
	r := newReceiver(t, 5, 0.3)
	if got := r.run("calibrate --azimuth-deg 0,180 --out "+r.out, r.record(0, 0, 2000), r.record(180, 0, 2000)); !strings.Contains(got.Stderr, "cannot show whether the element order is reversed") {
		t.Errorf("%+v", got)
	}
	first, _ := os.ReadFile(r.out)
	r.gains[2] = 0
	got := r.run("calibrate --common --out "+r.out, r.record(0, 90, 2000))
	if kept, _ := os.ReadFile(r.out + ".bak"); got.Exit != 0 || !strings.Contains(got.Stderr, "channels [2] did not hear") || len(kept) == 0 || string(kept) != string(first) {
		t.Errorf("%+v", got)
	}
	noise := testrig.Wave{Elements: 5, SNRDB: -100}.Samples(r.rng, 2000)
	if got := r.run("calibrate --common --out "+r.out, testrig.WriteFile(t, "noise.iq", testrig.Encode(iq.CI16LE, noise))); got.Exit != 1 || !strings.Contains(got.Stderr, "no signal") {
		t.Errorf("%+v", got)
	}
}
