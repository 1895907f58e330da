package overwrite

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

const maxLinks = 40

// Draft is a file's new content, on the disk but not yet under the file's name.
// The zero Draft has nothing to write.
type Draft struct{ path, draftPath string }

// NewDraft does all that can fail for want of space or rights. A symbolic link
// stays one, and its target is what will be replaced.
func NewDraft(path string, content []byte, mode fs.FileMode) (Draft, error) {
	target, err := followLinks(path)
	if err != nil {
		return Draft{}, err
	}
	draft := Draft{path: target, draftPath: target + ".ucad-draft"}
	// A kill may have left one behind.
	draft.Discard()
	file, err := os.OpenFile(draft.draftPath, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return Draft{}, err
	}
	_, err = file.Write(content)
	if err := errors.Join(err, file.Chmod(mode), file.Sync(), file.Close()); err != nil {
		draft.Discard()
		return Draft{}, err
	}
	return draft, nil
}

// Commit is one rename, so a kill or a power cut leaves the old content or the new.
func (d Draft) Commit() error {
	if d.path == "" {
		return nil
	}
	return os.Rename(d.draftPath, d.path)
}

// Discard does nothing after Commit.
func (d Draft) Discard() {
	if d.path != "" {
		_ = os.Remove(d.draftPath)
	}
}

// Replace writes a file in one step, so that no reader sees half of it.
func Replace(path string, content []byte, mode fs.FileMode) error {
	draft, err := NewDraft(path, content, mode)
	if err != nil {
		return err
	}
	defer draft.Discard()
	return draft.Commit()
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
