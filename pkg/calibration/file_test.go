package calibration_test

import (
	"encoding/json"
	"math/cmplx"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/calibration"
)

// versionOne is a file as the first release wrote it. It has to open for ever.
const versionOne = `# Each channel's response, element 0 first. Name this file in [array] calibration.
format_version = 1
frequency_hz = 433920000.0
gain_db = [
     0.0000,    6.0206,   -6.0206,
]
phase_deg = [
     0.0000,   90.0000, -180.0000,
]
`

// versionTwo has every key of its format, and has to open for ever too.
const versionTwo = `format_version = 2
frequencies = 2

[[frequency]]
frequency_hz = 100000000.0
measured = "2026-03-01T12:00:00.5Z"
directions = 36
radius_wavelengths = 0.3
gain_db = [0.0, 0.0, 0.0]
phase_deg = [0.0, 170.0, 20.0]
ring_coupling = [1.0, 0.0, 0.0, 0.25]
table = [[0.0, 0.0, 0.0, 0.0, 0.5, 0.0], [0.0, 0.0, 0.0, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 0.0, 0.0, 0.0]]
residual = 0.001
residual_deg = 0.2

[[frequency]]
frequency_hz = 110000000.0
measured = "2026-03-02T12:00:00Z"
directions = 3
positions_wavelengths = [[0.33, 0.0, 0.0], [-0.165, 0.2858, 0.0], [-0.165, -0.2858, 0.0]]
gain_db = [0.0, 2.0, -2.0]
phase_deg = [0.0, -150.0, 40.0]
coupling = [[1.0, 0.0, 0.1, 0.0, 0.0, 0.0], [0.1, 0.0, 1.0, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 0.0, 1.0, 0.0]]
residual = 0.002
residual_deg = 0.4
`

func parse(t *testing.T, text string) *calibration.Set {
	t.Helper()
	set, err := calibration.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func triangle(frequencyHz float64) []array.Point {
	return array.Circle{Elements: 3, RadiusWavelengths: 0.3 * frequencyHz / 100e6}.Model().Positions
}

func TestVersionOneOpens(t *testing.T) {
	set := parse(t, versionOne)
	model := set.Model(triangle(868e6), 868e6)
	for n, want := range []complex128{1, 2i, -0.5} {
		if cmplx.Abs(model.Gains[n]-want) > 1e-5 || model.Residual != 0 || model.Coupling != nil {
			t.Errorf("channel %d: want %v, got %+v", n, want, model)
		}
	}
	if set.Warning(434e6) != "" || !strings.Contains(set.Warning(868e6), "433.92 MHz and is used at 868 MHz") {
		t.Errorf("near: %q, far: %q", set.Warning(434e6), set.Warning(868e6))
	}
	// A recording keeps it in a form that the first release reads.
	if carried, _ := json.Marshal(set); string(carried) != `{"format_version":1,"frequency_hz":433920000,"gain_db":[0,6.0206,-6.0206],"phase_deg":[0,90,-180]}` {
		t.Errorf("carried as %s", carried)
	}
}

func TestVersionTwoOpensAndTravelsUnchanged(t *testing.T) {
	set := parse(t, versionTwo)
	// From the zenith, element 0 has its own 1, a quarter of each neighbour, and its table at 90°.
	response := make([]complex128, 3)
	set.Model(triangle(100e6), 100e6).Steering(response, array.Direction{AzimuthDeg: 90, ElevationDeg: 90})
	if want := 1 + 2*0.25i + 0.5i; cmplx.Abs(response[0]-want) > 1e-9 {
		t.Errorf("%v, want %v", response[0], want)
	}
	carried, err := json.Marshal(set)
	var fromJSON calibration.Set
	if err != nil || json.Unmarshal(carried, &fromJSON) != nil || !reflect.DeepEqual(&fromJSON, set) || !reflect.DeepEqual(parse(t, set.TOML()), set) {
		t.Errorf("%v; written as\n%s\n%s", err, carried, set.TOML())
	}
}

func TestAFileCutAnywhereIsRefused(t *testing.T) {
	// The last digits of the last number are beyond telling.
	for size := range len(versionTwo) - len(".4\n") {
		if _, err := calibration.Parse(versionTwo[:size]); err == nil {
			t.Fatalf("opens when cut to\n%s", versionTwo[:size])
		}
	}
}

func TestBadFilesNameTheCause(t *testing.T) {
	spoilt := func(old, replacement string) string { return strings.Replace(versionTwo, old, replacement, 1) }
	for text, want := range map[string]string{
		"[array]\nelements = 3":                                  "no calibration",
		"format_version = 3\ndelay_s = [0]":                      "upgrade ucad",
		"format_version = 1\ngain_db = [0]\nphase_deg = []":      "1 gains but 0 phases",
		"format_version = 1\ngain_db = [1e9]\nphase_deg = [0]":   "beyond the limit",
		"format_version = 1\ngain_db = [0]\nphase_degrees = [0]": "did you mean phase_deg?",
		spoilt("[1.0, 0.0, 0.0, 0.25]", "[1.0, 0.0, 0.0]"):       "ring_coupling has a row of 3 numbers instead of 4",
		spoilt("[1.0, 0.0, 0.0, 0.25]", "[0, 0, 0, 0]"):          "no response at all",
		spoilt("0.25]", "nan]"):                                  "a finite number",
		spoilt("0.5, 0.0], ", "5e8, 0.0], "):                     "table holds a number of size 5e+08",
		spoilt("[0.0, 0.0, 0.0, 0.0, 0.5, 0.0], ", ""):           "table has 2 rows instead of 3",
		spoilt("radius_wavelengths = 0.3", ""):                   "shape is missing",
		spoilt("110000000.0", "9e7"):                             "[[frequency]] 2: the frequencies must",
		spoilt("2026-03-02T12:00:00Z", "Monday"):                 "no time",
		spoilt("residual = 0.002", "residual = 2"):               "residual is 2",
	} {
		if _, err := calibration.Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestSaveKeepsALinkAndTheEarlierFile(t *testing.T) {
	folder := t.TempDir()
	link, target := filepath.Join(folder, "link.toml"), filepath.Join(folder, "target.toml")
	if os.WriteFile(target, []byte(versionOne), 0o600) != nil || os.Symlink("target.toml", link) != nil {
		t.Fatal("cannot set the files up")
	}
	set := parse(t, versionTwo)
	backupPath, err := set.Save(link)
	if err != nil {
		t.Fatal(err)
	}
	saved, _ := calibration.ReadFile(target)
	kept, _ := os.ReadFile(backupPath)
	info, _ := os.Stat(target)
	files, _ := os.ReadDir(folder)
	if !reflect.DeepEqual(saved, set) || string(kept) != versionOne || info.Mode().Perm() != 0o600 || len(files) != 3 {
		t.Errorf("saved %v with mode %v, kept %q, among %v", saved, info.Mode(), kept, files)
	}
}

func FuzzFile(f *testing.F) {
	f.Add(versionOne)
	f.Add(versionTwo)
	f.Add("format_version = 1.0\ngain_db = [[1], 'a']")
	f.Fuzz(func(t *testing.T, text string) {
		set, err := calibration.Parse(text)
		if err != nil {
			return
		}
		positions := array.Circle{Elements: set.Elements(), RadiusWavelengths: 0.3}.Model().Positions
		for _, frequencyHz := range []float64{0, 99.9e6, 105e6, 1e9} {
			set.Model(positions, frequencyHz).Steering(make([]complex128, len(positions)), array.Direction{})
			set.Warning(frequencyHz)
		}
		if again, err := calibration.Parse(set.TOML()); err != nil || again.Elements() != set.Elements() {
			t.Errorf("does not read back: %v", err)
		}
	})
}
