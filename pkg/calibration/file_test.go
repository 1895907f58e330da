package calibration_test

import (
	"math/cmplx"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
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

func parse(text string) (*calibration.Set, error) {
	tree, err := tomlkeys.Parse(text)
	if err != nil {
		return nil, err
	}
	return calibration.FromTree(tree)
}

func TestVersionOneOpens(t *testing.T) {
	set, err := parse(versionOne)
	if err != nil {
		t.Fatal(err)
	}
	for n, want := range []complex128{1, 2i, -0.5} {
		if got := set.Gains()[n]; cmplx.Abs(got-want) > 1e-5 {
			t.Errorf("channel %d: %v, want %v", n, got, want)
		}
	}
	if set.TOML() != versionOne {
		t.Errorf("written as\n%s", set.TOML())
	}
	if set.Warning(434e6) != "" || !strings.Contains(set.Warning(868e6), "433.92 MHz and is used at 868 MHz") {
		t.Errorf("near: %q, far: %q", set.Warning(434e6), set.Warning(868e6))
	}
}

func TestBadFilesNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"[array]\nelements = 3":                                  "no calibration",
		"format_version = 2\ndelay_s = [0]":                      "upgrade ucad",
		"format_version = 1\ngain_db = [0]\nphase_deg = []":      "1 gains but 0 phases",
		"format_version = 1\ngain_db = [1e9]\nphase_deg = [0]":   "beyond the limit",
		"format_version = 1\ngain_db = [0]\nphase_degrees = [0]": "did you mean phase_deg?",
	} {
		if _, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: want %q, got %v", text, want, err)
		}
	}
}

func FuzzFile(f *testing.F) {
	f.Add(versionOne)
	f.Add("format_version = 1.0\ngain_db = [[1], 'a']")
	f.Fuzz(func(t *testing.T, text string) {
		set, err := parse(text)
		if err != nil {
			return
		}
		if again, err := parse(set.TOML()); err != nil || len(again.Gains()) != len(set.Gains()) {
			t.Errorf("does not read back: %v", err)
		}
	})
}
