package daemon

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/ucad-dsp/ucad/internal/config"
	"github.com/ucad-dsp/ucad/internal/format/overwrite"
	"github.com/ucad-dsp/ucad/internal/format/textfile"
	"github.com/ucad-dsp/ucad/internal/web"
)

const (
	stateVersion  = 1
	maxStateBytes = 1 << 20
)

// state is what the state file holds: the changes made over HTTP.
type state struct {
	Version int `json:"ucad_state_version"`
	// ReferenceHz is where a radius in wavelengths holds, for settings that name no centre.
	ReferenceHz float64                   `json:"reference_hz,omitempty"`
	Changes     map[string]web.Difference `json:"changes"`
}

// newState keeps those of the changes that make the running settings differ from the loaded ones.
func newState(loaded, running *config.Config, changes config.Changes) state {
	s := state{Version: stateVersion, ReferenceHz: running.ReferenceHz, Changes: map[string]web.Difference{}}
	for key, value := range changes {
		if value != nil {
			// This spelling has no units, and whole tables.
			value = running.Setting(key)
		}
		unsets := value == nil && loaded.Given(key)
		if configured := loaded.Setting(key); unsets || !sameJSON(configured, running.Setting(key)) {
			s.Changes[key] = web.Difference{Value: value, Configured: configured}
		}
	}
	return s
}

// over returns the changes that still hold over the loaded settings. The latest
// word wins: a key that the user has since edited in the file or by a flag is dropped.
func (s state) over(loaded *config.Config) (changes config.Changes, dropped []string) {
	changes = config.Changes{}
	for key, difference := range s.Changes {
		if sameJSON(difference.Configured, loaded.Setting(key)) {
			changes[key] = difference.Value
		} else {
			dropped = append(dropped, key)
		}
	}
	return changes, dropped
}

// sameJSON compares values whose numbers may have passed through a file.
func sameJSON(a, b any) bool { return bytes.Equal(compactJSON(a), compactJSON(b)) }

func compactJSON(value any) []byte {
	text, _ := json.Marshal(value) // Settings are finite numbers, text, lists and tables.
	return text
}

// readState takes a missing or empty file for one without changes.
func readState(path string) (s state, err error) {
	text, err := textfile.ReadFile(path, maxStateBytes)
	switch {
	case errors.Is(err, fs.ErrNotExist), err == nil && len(text) == 0:
		return s, nil
	case err != nil:
		return s, err
	}
	if err := json.Unmarshal(text, &s); err != nil || s.Version != stateVersion {
		return state{}, fmt.Errorf("%s is no state file of this version of ucad", path)
	}
	return s, nil
}

// draftState does all that can fail for want of space or rights, before anything is changed.
func draftState(path string, s state) (overwrite.Draft, error) {
	text, err := json.MarshalIndent(s, "", "  ")
	if err != nil {
		return overwrite.Draft{}, err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return overwrite.Draft{}, err
	}
	return overwrite.NewDraft(path, append(text, '\n'), 0o640)
}
