package calibration

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// CheckReplaceable refuses a path that holds something other than a calibration.
func CheckReplaceable(path string) error {
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return fmt.Errorf("%w; create the folder first", err)
	}
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) || (err == nil && info.Mode().IsRegular() && info.Size() == 0) {
		return nil
	}
	if err == nil && info.Mode().IsRegular() {
		if _, err := ReadFile(path); err == nil {
			return nil
		}
	}
	return fmt.Errorf("%s exists and is no calibration; choose another name", path)
}

// Save writes the file in one step, so that a daemon never reads half of it.
// An earlier calibration is kept under the returned name.
func (s *Set) Save(path string) (backupPath string, err error) {
	if previous, _ := os.ReadFile(path); len(previous) > 0 {
		backupPath = path + ".bak"
		if err := os.WriteFile(backupPath, previous, 0o644); err != nil {
			return "", err
		}
	}
	partial := path + ".partial"
	if err := os.WriteFile(partial, []byte(s.TOML()), 0o644); err != nil {
		_ = os.Remove(partial) // It may never have been created.
		return "", err
	}
	return backupPath, os.Rename(partial, path)
}
