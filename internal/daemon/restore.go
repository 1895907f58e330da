package daemon

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/setup"
)

// restore gives the settings to start on: the loaded ones, with the state file's changes.
// An unattended station must start, so a state that no longer serves is set aside with a warning.
func restore(loaded *config.Config) (*settings, error) {
	path := statePath(loaded)
	if path == "" {
		return newSettings(loaded, nil, setup.Running{})
	}
	kept, err := readState(path)
	if err != nil && loaded.Given("http.state_file") {
		// It may be some other file, named by mistake.
		return nil, fmt.Errorf("http.state_file: %w; remove it, or name another file", err)
	}
	if err == nil {
		var restored *settings
		if restored, err = restoreState(loaded, kept); err == nil {
			return restored, nil
		}
	}
	warning := fmt.Sprintf("the changes made over HTTP are not restored: %v", err)
	if os.Rename(path, path+".old") == nil {
		warning += "; they are now in " + path + ".old"
	}
	plain, err := newSettings(loaded, nil, setup.Running{})
	if err == nil {
		plain.warnings = append(plain.warnings, warning)
	}
	return plain, err
}

func restoreState(loaded *config.Config, kept state) (*settings, error) {
	changes, dropped := kept.over(loaded)
	// The file is held to the API's rules, whoever has written it.
	changes, err := loaded.ParseChanges(changes, changeableKeys(loaded))
	if err != nil {
		return nil, err
	}
	var running setup.Running
	if !loaded.Given(config.CenterKey) && loaded.Source.TellsTuning && len(changes) > 0 {
		running.ReferenceHz = kept.ReferenceHz
	}
	restored, err := newSettings(loaded, changes, running)
	if err != nil || len(dropped) == 0 {
		return restored, err
	}
	slices.Sort(dropped)
	warning := fmt.Sprintf("%s has been edited since it was changed over HTTP, so the configuration holds", strings.Join(dropped, ", "))
	// Left in the file, the change would come back if the edit were undone.
	draft, err := draftState(statePath(loaded), restored.state)
	if err != nil || draft.Commit() != nil {
		warning += "; the state file could not be updated"
	}
	restored.warnings = append(restored.warnings, warning)
	return restored, nil
}
