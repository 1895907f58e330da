package check_test

import (
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/command/check"
	"github.com/ucad-dsp/ucad/internal/setup"
)

func TestTheReportFollowsTheArray(t *testing.T) {
	// A line's bound is 1/(2π·√(2·L·SNR·Σx²)) at broadside, and a circle's 1/(2π·R·√(N·L·SNR)).
	line := []any{[]any{0.0, -0.4}, []any{0.0, 0.0}, []any{0.0, 0.4}}
	for want, flags := range map[string]map[string]any{
		"at 20 dB: azimuth 0.0961° on the horizon":      {"array.elements": 5, "array.radius_m": 0.3},
		"WARNING: a wrong direction scores up to 100%":  {"array.elements": 4, "array.radius_m": 0.5},
		"WARNING: the array is too small":               {"array.elements": 5, "array.radius_m": 0.01},
		"at 20 dB: azimuth 0.081° at best on the horiz": {"array.positions_m": line},
		"none but the mirror":                           {"array.positions_m": line},
	} {
		flags["source.center_hz"] = 299_792_458.0
		cfg, err := setup.Load(setup.Inputs{Flags: flags})
		if err != nil {
			t.Fatal(err)
		}
		var report strings.Builder
		if err := check.Write(&report, cfg); err != nil || !strings.Contains(report.String(), want) {
			t.Errorf("want %q, got %v:\n%s", want, err, &report)
		}
	}
}
