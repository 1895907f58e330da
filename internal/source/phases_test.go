package source

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/pkg/calibration"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestACalibrationHoldsOnlyIfMeasuredSinceThePhasesMoved(t *testing.T) {
	now := time.Now()
	const gains = "gain_db = [0, 0, 0]\nphase_deg = [0, 0, 0]\n"
	at := func(hz float64, ago time.Duration) string {
		return fmt.Sprintf("[[frequency]]\nfrequency_hz = %g\nmeasured = %q\n%sresidual_deg = 0\n", hz, now.Add(-ago).Format(time.RFC3339Nano), gains)
	}
	const undated, dated = "format_version = 1\n" + gains, "format_version = 2\nfrequencies = 1\n"
	const two = "format_version = 2\nfrequencies = 2\n"
	moved := frontend.Phases{Since: now.Add(-time.Hour), OutlastRestart: true}
	aligned := frontend.Phases{Since: moved.Since, Aligned: true}
	for name, c := range map[string]struct {
		phases frontend.Phases
		file   string
		repeat bool
		want   string
	}{
		"fixed phases":          {frontend.Phases{}, "", false, ""},
		"none":                  {moved, "", false, "there is no calibration"},
		"none, until a restart": {frontend.Phases{Since: now}, "", false, "leave ucad running"},
		"undated":               {moved, undated, false, "has no date"},
		"older":                 {moved, dated + at(1e9, time.Hour+time.Millisecond), false, "voids the calibration"},
		"newer":                 {moved, dated + at(1e9, time.Hour), false, ""},
		"from the future":       {moved, dated + at(1e9, -time.Hour), false, "voids the calibration"},
		"newer at the channel":  {moved, two + at(0.9e9, 2*time.Hour) + at(1.01e9, 0), false, ""},
		"newer elsewhere":       {moved, two + at(0.9e9, 0) + at(1.01e9, 2*time.Hour), false, "voids the calibration"},
		"repeating":             {moved, undated, true, ""},
		"aligned":               {aligned, "", false, ""},
		"aligned, older":        {aligned, dated + at(1e9, 2*time.Hour), false, ""},
		"aligned, undated":      {aligned, undated, false, "removes itself"},
	} {
		cfg := &config.Config{Source: config.Source{PhasesRepeat: c.repeat}, Channels: []config.Channel{{FrequencyHz: 1.01e9}}}
		if c.file != "" {
			var err error
			if cfg.Calibration, err = calibration.Parse(c.file); err != nil {
				t.Fatal(err)
			}
		}
		check := phaseCheck{config: cfg, phases: c.phases, stream: iq.Stream{CenterHz: 1e9, SampleRateHz: 30e6}}
		if reason, remedy := check.decide(now); (reason == "") != (c.want == "") || !strings.Contains(reason+remedy, c.want) {
			t.Errorf("%s: got %q, want %q", name, reason, c.want)
		}
	}
}
