package setup_test

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/tomlkeys"
	"github.com/ucad-dsp/ucad/internal/setup"
	"github.com/ucad-dsp/ucad/internal/testrig"
)

func loadText(t *testing.T, text string, flags map[string]any) (*config.Config, error) {
	t.Helper()
	return setup.Load(setup.Inputs{Path: testrig.WriteFile(t, "ucad.toml", text), Flags: flags})
}

func TestMistakesNameTheKeyAndTheRemedy(t *testing.T) {
	for text, want := range map[string]string{
		"[array]\nelemnts = 8":                          "unknown key array.elemnts; did you mean array.elements?",
		"[array]\nradius = 0.2":                         "did you mean array.radius_m?",
		"[array]\nsnapshots = 8":                        "did you mean estimator.snapshots?",
		"[estimater]\nsnapshots = 8":                    "did you mean estimator?",
		"[source]\nsample_rate = 1e6":                   "did you mean source.sample_rate_hz?",
		"[source]\ncentre_hz = 1e6":                     "did you mean source.center_hz?",
		"[[channel]]\nfrequency = 1e6":                  "did you mean channel.frequency_hz?",
		"[channel]\nfrequency_hz = 1e6":                 "each written [[channel]]",
		"[array]\nelements = 8.5":                       "array.elements is 8.5; it must be a whole number",
		"[array]\nelements = \"8\"":                     "without quotes",
		"[array]\nelements = 0":                         "the limits are 3 to 1024",
		"[array]\nelements = 1025":                      "the limits are 3 to 1024",
		"[array]\nelements = 1e30":                      "a smaller number",
		"[array]\nradius_m = nan":                       "a finite number",
		"[array]\nradius_m = -1":                        "above 0",
		"[array]\nradius_m = 210":                       "over the limit of 100",
		"[array]\nradius_m = 0,2":                       "line 2",
		"[array]\nradius_m = 1\nradius_wavelengths = 1": "keep one",
		"[array]\norder = \"left\"":                     `use "cw" or "ccw"`,
		"[array]\ncalibration = \"absent.toml\"":        "absent.toml: no such file or directory; check the path",
		"[source]\ndriver = \"usrp\"":                   "use one of sim, file",
		"[source]\nformat = \"ri16_le\"":                "real-valued",
		"[source]\nsample_rate_hz = 0":                  "above 0",
		"[source]\nchannel_map = [0, 1, 1]":             "name each channel once",
		"[source.sim]\nseed = -1":                       "0 or more",
		"[estimator]\nsnapshots = 16777217":             "1 to 16777216",
		"[estimator]\nrefine = \"best\"":                "none, subset, pairs or full",
		"[estimator]\nsubset = [0, 1, 120]":             "from 0 to 119",
		"[estimator]\nfalse_alarm = 1":                  "1e-15 to 0.5",
		"[estimator]\nsnapshots = 1e7\nrefine = 'full'": "the limit is 1024 MiB",
		strings.Repeat("# padding\n", 110_000):          "limit of 1 MiB",
		strings.Repeat("a.", 1000) + "b = 1":            "nests deeper",
	} {
		if _, err := loadText(t, text, nil); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%.60q: want %q, got %v", text, want, err)
		}
	}
}

func TestSpellingsGiveTheSameSettings(t *testing.T) {
	clean, err := loadText(t, "[array]\nelements = 8\nradius_m = 1.0\norder = 'cw'\n[source]\nformat = 'cu8'\ncenter_hz = 1e8\n[estimator]\nrefine = 'full'\n", nil)
	if err != nil {
		t.Fatal(err)
	}
	typed, err := loadText(t, "\uFEFF[array]\r\nelements = 8.0\r\nradius_m = 1\r\norder = 'CW'\r\n[source]\r\ndriver = 'Sim'\r\nformat = 'CU8'\r\ncenter_hz = 100_000_000\r\n[estimator]\r\nrefine = 'Full '", nil)
	if err != nil || !reflect.DeepEqual(typed.Portable(), clean.Portable()) || typed.Stream() != clean.Stream() {
		t.Errorf("%+v, %v", typed, err)
	}
}

func TestAFlagReplacesEitherRadius(t *testing.T) {
	cfg, err := loadText(t, "[array]\nradius_m = 0.03", map[string]any{"array.radius_wavelengths": 0.4})
	if err != nil || cfg.Antennas().Circle(2*cfg.Source.CenterHz).RadiusWavelengths != 0.8 {
		t.Errorf("%+v, %v", cfg, err)
	}
}

func TestCalibrationIsFoundBesideTheConfiguration(t *testing.T) {
	calibration := testrig.WriteFile(t, "cal.toml", "format_version = 1\ngain_db = [0, 0, 6]\nphase_deg = [0, 0, 90]")
	path := filepath.Join(filepath.Dir(calibration), "ucad.toml")
	if err := os.WriteFile(path, []byte("[array]\nelements = 3\ncalibration = 'cal.toml'"), 0o600); err != nil {
		t.Fatal(err)
	}
	if cfg, err := setup.Load(setup.Inputs{Path: path}); err != nil || cfg.Calibration.Elements() != 3 {
		t.Fatal(err)
	}
	if _, err := setup.Load(setup.Inputs{Path: path, Flags: map[string]any{"array.elements": 4}}); err == nil || !strings.Contains(err.Error(), "3 channels and the array 4") {
		t.Error(err)
	}
}

func TestEveryKeyIsInTheManual(t *testing.T) {
	pages, _ := filepath.Glob(filepath.Join(testrig.Root(t), "docs", "*.md"))
	var manual strings.Builder
	for _, page := range pages {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		manual.Write(text)
	}
	for _, key := range tomlkeys.Keys(reflect.TypeFor[config.Config]()) {
		name := key[strings.LastIndexByte(key, '.')+1:]
		if text := manual.String(); !strings.Contains(text, name+"`") && !strings.Contains(text, name+"]") {
			t.Errorf("%s is not documented", key)
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add("[array]\nelements = 5\nradius_m = 0.2\n[source]\ncenter_hz = 433e6\nsample_rate_hz = 2.4e6\n[[channel]]\nfrequency_hz = 433.1e6\nbandwidth_hz = 12500\n[scan]\nbandwidth_hz = 25e3")
	f.Add("[estimator]\nsubset = [1, 2.0, 3]\nrefine = 'subset'\nmin_snr_db = -3\n[source.sim]\nseed = 9")
	f.Add("array = {elements = [[1979-05-27]], order = {a.b = 1}}")
	f.Add("\xFF\xFE[\x00l\x00o\x00g\x00]\x00")
	f.Fuzz(func(t *testing.T, text string) {
		// The flags keep the fuzzer from naming files.
		cfg, err := loadText(t, text, map[string]any{"source.driver": "sim", "array.calibration": nil})
		if err == nil && (cfg.Array.Elements < 3 || cfg.Array.Elements > 1024 || cfg.Estimator.Snapshots < 1) {
			t.Errorf("accepted %+v", cfg)
		}
	})
}
