package calibration

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

const maxLinks = 40

// Save writes the file in one step, so that a daemon never reads half of it. A
// symbolic link stays one, and its target is replaced. Whatever was there is
// kept under the returned name, which is path + ".bak", or else empty.
func (s *Set) Save(path string) (backupPath string, err error) {
	text := s.TOML()
	if len(text) > maxFileBytes {
		return "", fmt.Errorf("the calibration would take %d MiB, and a file may hold %d; keep fewer frequencies in one", len(text)>>20, maxFileBytes>>20)
	}
	target, err := followLinks(path)
	if err != nil {
		return "", err
	}
	mode := fs.FileMode(0o644)
	if info, err := os.Stat(target); err == nil && info.Size() > 0 {
		previous, err := os.ReadFile(target)
		if err != nil {
			return "", err
		}
		backupPath, mode = path+".bak", info.Mode().Perm()
		if err := replaceFile(backupPath, previous, mode); err != nil {
			return "", err
		}
	}
	return backupPath, replaceFile(target, []byte(text), mode)
}

// followLinks differs from filepath.EvalSymlinks in that the last target need not exist yet.
func followLinks(path string) (string, error) {
	for range maxLinks {
		target, err := os.Readlink(path)
		if err != nil {
			return path, nil //nolint:nilerr // It is no link, and writing reports any other fault.
		}
		if !filepath.IsAbs(target) {
			folder, err := filepath.EvalSymlinks(filepath.Dir(path))
			if err != nil {
				return "", err
			}
			target = filepath.Join(folder, target)
		}
		path = target
	}
	return "", fmt.Errorf("%s is a loop of symbolic links", path)
}

func replaceFile(path string, content []byte, mode fs.FileMode) error {
	partial, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.partial")
	if err != nil {
		return err
	}
	_, err = partial.Write(content)
	err = errors.Join(err, partial.Chmod(mode), partial.Sync(), partial.Close())
	if err == nil {
		err = os.Rename(partial.Name(), path)
	}
	if err != nil {
		_ = os.Remove(partial.Name()) // The first error is the one to report.
	}
	return err
}
