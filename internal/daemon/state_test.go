package daemon

import (
	"os"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/setup"
	"github.com/ucad-dsp/ucad/internal/testrig"
)

// keep writes the state file for changes to the configuration at that path.
func keep(t *testing.T, path string, changes config.Changes) *settings {
	t.Helper()
	changed, err := newSettings(load(t, path), changes, setup.Running{})
	check(t, err)
	draft, err := draftState(statePath(changed.running), changed.state)
	check(t, err)
	check(t, draft.Commit())
	return changed
}

func restored(t *testing.T, path string) *settings {
	t.Helper()
	s, err := restore(load(t, path))
	check(t, err)
	return s
}

func TestEveryKindOfChangeIsRestoredAsItWas(t *testing.T) {
	path := testrig.WriteFile(t, "ucad.toml", scene+"estimator.min_snr_db = 3")
	changed := keep(t, path, config.Changes{
		"channel": []any{}, "estimator.min_snr_db": nil, "estimator.snapshots": 400.0, "source.sim.gain_db": -6.0, "array.order": "CW",
		"sweep": map[string]any{"start_hz": "433 MHz", "stop_hz": 434e6}, "estimator.false_alarm": 1e-3,
	})
	again := restored(t, path)
	if keys := differingKeys(changed.running, again.running); len(keys) > 0 || len(again.warnings) > 0 || len(again.state.Changes) != 6 {
		t.Errorf("%v differ; warnings %q; changes %v", keys, again.warnings, again.state.Changes)
	}
}

func TestALaterEditOfTheFileWinsForGood(t *testing.T) {
	path := testrig.WriteFile(t, "ucad.toml", scene)
	keep(t, path, config.Changes{"estimator.snapshots": 400.0, "station.name": "mast"})
	for _, c := range []struct {
		edit string
		want int
	}{{"", 400}, {"estimator.snapshots = 300", 300}, {"", 200}} {
		check(t, os.WriteFile(path, []byte(scene+c.edit), 0o600))
		if cfg := restored(t, path).running; cfg.Estimator.Snapshots != c.want || cfg.Station.Name != "mast" {
			t.Errorf("with %q: %d snapshots, and the name %q", c.edit, cfg.Estimator.Snapshots, cfg.Station.Name)
		}
	}
}

func TestAStateThatCannotServeIsSetAside(t *testing.T) {
	for _, content := range []string{
		`{"ucad_state_version": 1, "chan`,
		`{"ucad_state_version": 2}`,
		`{"ucad_state_version": 1, "changes": {"estimator.snapshots": {"value": -1, "configured": 200}}}`,
		`{"ucad_state_version": 1, "changes": {"output.path": {"value": "elsewhere", "configured": ""}}}`,
	} {
		path := testrig.WriteFile(t, "ucad.toml", scene)
		stateFile := statePath(load(t, path))
		check(t, os.WriteFile(stateFile, []byte(content), 0o600))
		s := restored(t, path)
		aside, _ := os.ReadFile(stateFile + ".old")
		if len(differingKeys(s.loaded, s.running)) > 0 || !strings.Contains(strings.Join(s.warnings, ""), "not restored") || string(aside) != content {
			t.Errorf("%s: warnings %q, and set aside %q", content, s.warnings, aside)
		}
	}
}

func TestAReadOnlyStationIgnoresTheStateAndAForeignFileIsLeftAlone(t *testing.T) {
	other := testrig.WriteFile(t, "notes.txt", "mine")
	for _, control := range []string{"true", "false"} {
		text := strings.Replace(scene, "control = true", "control = "+control+", state_file = '"+other+"'", 1)
		_, err := restore(load(t, testrig.WriteFile(t, "ucad.toml", text)))
		if content, _ := os.ReadFile(other); (err != nil) != (control == "true") || string(content) != "mine" {
			t.Errorf("with control = %s: %v, and the file holds %q", control, err, content)
		}
	}
}
