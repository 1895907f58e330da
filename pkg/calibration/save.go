package calibration

import (
	"fmt"
	"io/fs"
	"os"

	"github.com/ucad-dsp/ucad/internal/format/overwrite"
)

// Save writes the file in one step, so that a daemon never reads half of it. A
// symbolic link stays one, and its target is replaced. Whatever was there is
// kept under the returned name, which is path + ".bak", or else empty.
func (s *Set) Save(path string) (backupPath string, err error) {
	text := s.TOML()
	if len(text) > maxFileBytes {
		return "", fmt.Errorf("the calibration would take %d MiB, and a file may hold %d; keep fewer frequencies in one", len(text)>>20, maxFileBytes>>20)
	}
	mode := fs.FileMode(0o644)
	if info, err := os.Stat(path); err == nil && info.Size() > 0 {
		previous, err := os.ReadFile(path)
		if err != nil {
			return "", err
		}
		backupPath, mode = path+".bak", info.Mode().Perm()
		if err := overwrite.Replace(backupPath, previous, mode); err != nil {
			return "", err
		}
	}
	return backupPath, overwrite.Replace(path, []byte(text), mode)
}
