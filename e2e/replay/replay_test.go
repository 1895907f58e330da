// Package replay_test drives `ucad replay` and `ucad check` as a user does.
package replay_test

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestRealRecordingsGiveTheirMaximumLikelihoodAzimuths(t *testing.T) {
	for _, set := range []string{"ble-uca8", "respeaker-uca4"} {
		dir := testrig.Data(t, set)
		text, err := os.ReadFile(filepath.Join(dir, "expected.csv"))
		if err != nil {
			t.Fatal(err)
		}
		rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
		if err != nil || len(rows) < 2 {
			t.Fatal(err)
		}
		expected := map[string][]float64{}
		for _, row := range rows[1:] {
			azimuthDeg, _ := strconv.ParseFloat(row[2], 64)
			expected[row[0]] = append(expected[row[0]], azimuthDeg)
		}
		for _, kernel := range isa.Available() {
			for name, azimuthsDeg := range expected {
				outcome := testrig.MustRun(t, "replay", "--config", filepath.Join(dir, "ucad.toml"), "--kernel", string(kernel), filepath.Join(dir, name+".sigmf-meta"))
				records := testrig.Records(t, outcome.Stdout)
				if len(records) != len(azimuthsDeg) || !strings.Contains(outcome.Stderr, "kernel "+string(kernel)) {
					t.Fatalf("%s: %d records, want %d\n%s", name, len(records), len(azimuthsDeg), outcome.Stderr)
				}
				for i, record := range records {
					if !record.HasBearing() || testrig.ApartDeg(record.AzimuthDeg, azimuthsDeg[i]) > 0.1 {
						t.Errorf("%s on %s: %+v, want %g°", name, kernel, record, azimuthsDeg[i])
					}
				}
			}
		}
	}
}

const elements = 8

func scene(frames int) []complex64 {
	return testrig.Wave{Elements: elements, RadiusWavelengths: 0.4, AzimuthDeg: 70, ElevationDeg: 30, SNRDB: 20}.Samples(testrig.Rand(1), frames)
}

func replayRaw(t *testing.T, data []byte, flags ...string) testrig.Outcome {
	t.Helper()
	return testrig.MustRun(t, slices.Concat([]string{"replay", "--elements", "8", "--radius-wavelengths", "0.4", "--format", "cf32_le", testrig.WriteFile(t, "capture.iq", data)}, flags)...)
}

func TestARawFileNeedsOnlyFlags(t *testing.T) {
	data := testrig.Encode(iq.CF32LE, scene(650))
	outcome := replayRaw(t, data, "--order", "cw", "--heading-deg", "300", "--center-hz", "433.92M")
	records := testrig.Records(t, outcome.Stdout)
	for i, r := range records {
		if r.Window != int64(i) || r.Sample != int64(200*i) || r.Status != "ok" || r.FrequencyHz != 433.92e6 || !r.Time.IsZero() ||
			math.Abs(r.AzimuthDeg-70) > 0.5 || math.Abs(r.ZenithDeg-60) > 1 || math.Abs(r.BearingDeg-10) > 0.5 || math.Abs(r.PowerDBFS+20) > 0.2 {
			t.Errorf("%+v", r)
		}
	}
	if len(records) != 3 || !strings.Contains(outcome.Stderr, "3 windows: 3 ok") || !strings.Contains(outcome.Stderr, "mean azimuth") || !strings.Contains(outcome.Stderr, "speed") {
		t.Errorf("%d records\n%s", len(records), outcome.Stderr)
	}
	rows, err := csv.NewReader(strings.NewReader(replayRaw(t, data, "--csv").Stdout)).ReadAll()
	if err != nil || len(rows) != 4 || rows[3][slices.Index(rows[0], "azimuth_deg")] != strconv.FormatFloat(records[2].AzimuthDeg, 'f', -1, 64) {
		t.Errorf("%v, %v", rows, err)
	}
}

func TestConjugateServesThePapersSign(t *testing.T) {
	samples := scene(200)
	for i, sample := range samples {
		samples[i] = complex(real(sample), -imag(sample))
	}
	for flag, wantDeg := range map[string]float64{"--conjugate": 70, "--conjugate=false": 250} {
		if got := testrig.Records(t, replayRaw(t, testrig.Encode(iq.CF32LE, samples), flag).Stdout)[0]; math.Abs(got.AzimuthDeg-wantDeg) > 0.5 {
			t.Errorf("%s: %+v", flag, got)
		}
	}
}

func TestRemoveDCUncoversASignalUnderAnOffset(t *testing.T) {
	samples := scene(200)
	for i := range samples {
		samples[i] += 3
	}
	data := testrig.Encode(iq.CF32LE, samples)
	with, without := testrig.Records(t, replayRaw(t, data, "--remove-dc").Stdout)[0], testrig.Records(t, replayRaw(t, data).Stdout)[0]
	if math.Abs(with.AzimuthDeg-70) > 0.5 || without.HasBearing() || without.Reason == "" {
		t.Errorf("with %+v, without %+v", with, without)
	}
}

func TestNaNAndInfSpoilOnlyTheirOwnWindows(t *testing.T) {
	samples := scene(1000)
	clean := testrig.Records(t, replayRaw(t, testrig.Encode(iq.CF32LE, samples)).Stdout)
	samples[399*elements+7], samples[600*elements] = complex(float32(math.NaN()), 0), complex(0, float32(math.Inf(-1)))
	for i, got := range testrig.Records(t, replayRaw(t, testrig.Encode(iq.CF32LE, samples)).Stdout) {
		if spoiled := i%2 == 1; spoiled && (got.Status != "bad_input" || got.AzimuthDeg != 0) || !spoiled && !reflect.DeepEqual(got, clean[i]) {
			t.Errorf("%+v", got)
		}
	}
}

func TestACutLastFrameWarnsAndLosesNoWindow(t *testing.T) {
	data := testrig.Encode(iq.CF32LE, scene(401))
	outcome := replayRaw(t, data[:len(data)-3])
	if len(testrig.Records(t, outcome.Stdout)) != 2 || !strings.Contains(outcome.Stderr, `"level":"warn"`) || !strings.Contains(outcome.Stderr, "frame") {
		t.Errorf("%+v", outcome)
	}
}

func TestADeadChannelIsLogged(t *testing.T) {
	samples := scene(2000)
	for i := 5; i < len(samples); i += elements {
		samples[i] = 0
	}
	outcome := replayRaw(t, testrig.Encode(iq.CF32LE, samples), "--sample-rate-hz", "1k")
	if strings.Count(outcome.Stderr, `"msg":"element dead","elements":[5]`) != 1 || !strings.Contains(outcome.Stderr, "10 windows: 10 ok") {
		t.Error(outcome.Stderr)
	}
}

func TestASettingWinsOverMetadataWithAWarning(t *testing.T) {
	dir := testrig.Data(t, "respeaker-uca4")
	outcome := testrig.MustRun(t, "replay", "-c", filepath.Join(dir, "ucad.toml"), "--center-hz", "2600", filepath.Join(dir, "50cm_a.sigmf-meta"))
	if testrig.Records(t, outcome.Stdout)[0].FrequencyHz != 2600 || !strings.Contains(outcome.Stderr, "source.center_hz is set to 2600, but the recording says 2500") {
		t.Errorf("%+v", outcome)
	}
}

func TestBadUsageGetsOneLineAndStatusTwo(t *testing.T) {
	raw := testrig.WriteFile(t, "capture.iq", testrig.Encode(iq.CF32LE, scene(200)))
	for want, args := range map[string][]string{
		"name a recording":   {"replay"},
		"unknown flag":       {"replay", "--elemnts", "8", raw},
		"not a number":       {"replay", "--elements", "many", raw},
		"--format":           {"replay", "--elements", "8", "--radius-wavelengths", "0.4", raw},
		"--radius-m":         {"replay", "--elements", "8", "--format", "cu8", raw},
		"needs a frequency":  {"replay", "--elements", "8", "--format", "cu8", "--radius-m", "0.2", raw},
		"absent.iq":          {"replay", "--elements", "8", "--format", "cu8", "--radius-wavelengths", "0.4", "absent.iq"},
		"check the path":     {"check", "--config", "absent.toml"},
		"estimator.refine?":  {"check", "--set", "estimator.refin=full"},
		"figure2":            {"eval", "--preset", "figure9"},
		"--common":           {"calibrate", "--out", "cal.toml", raw},
		"is no calibration":  {"calibrate", "--out", raw, "--common", "../../configs/example.sigmf-meta"},
		"end its name in .p": {"eval", "--plot", "errors.gif"},
	} {
		if got := testrig.Run(t, args...); got.Exit != 2 || got.Stdout != "" || !strings.Contains(got.Stderr, want) || strings.Count(got.Stderr, "\n") != 1 {
			t.Errorf("%v: want %q, got %+v", args, want, got)
		}
	}
}

func TestEveryExampleConfigurationIsValid(t *testing.T) {
	examples, _ := filepath.Glob(filepath.Join(testrig.Root(t), "configs", "*.toml"))
	if len(examples) == 0 {
		t.Fatal("no examples")
	}
	for _, example := range examples {
		if got := testrig.Run(t, "check", "--config", example); got.Exit != 0 || strings.Contains(got.Stdout, "WARNING") {
			t.Errorf("%s: %+v", example, got)
		}
	}
}

func TestCheckDescribesTheArray(t *testing.T) {
	for args, wants := range map[string][]string{
		"check": {"Algorithm 1, then", "60 of 7140", "ambiguity      none", "at  0 dB: azimuth 0.235°"},
		// A square's twins appear as its side nears half a wavelength: R = 0.354 λ.
		"check --elements 4 --radius-wavelengths 0.5 --center-hz 100M": {"likelihood search", "6 of 6", "WARNING", "unambiguous up to 68."},
		"--version": {"ucad version 0."},
	} {
		got := testrig.MustRun(t, strings.Fields(args)...).Stdout
		for _, want := range wants {
			if !strings.Contains(got, want) {
				t.Errorf("%s: no %q in\n%s", args, want, got)
			}
		}
	}
}
