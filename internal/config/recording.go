package config

import "fmt"

const maxRecordingMiB = 1 << 30

// Recording is the [recording] table, for the page's record button.
type Recording struct {
	// Folder is empty where nothing may be recorded.
	Folder string `toml:"folder"`
	// MaxMiB caps all the files in Folder together.
	MaxMiB int `toml:"max_mib"`
}

// DefaultRecording records nothing until it is given a folder.
func DefaultRecording() Recording { return Recording{MaxMiB: 1024} }

// Validate checks the table by itself.
func (r *Recording) Validate() error {
	if r.MaxMiB < 1 || r.MaxMiB > maxRecordingMiB {
		return fmt.Errorf("recording.max_mib is %d; the limits are 1 to %d", r.MaxMiB, maxRecordingMiB)
	}
	return nil
}
