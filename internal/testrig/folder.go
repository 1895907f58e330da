package testrig

import (
	"os"
	"path/filepath"
	"testing"
)

// Folder holds the files through which a test steers a simulated library, and that library's log.
type Folder struct {
	Path string
	t    testing.TB
}

// NewFolder lasts until the test ends.
func NewFolder(t testing.TB) Folder { return Folder{Path: t.TempDir(), t: t} }

// Set writes a file, which appears whole.
func (f Folder) Set(name, content string) {
	f.t.Helper()
	draft := filepath.Join(f.Path, "draft")
	if err := os.WriteFile(draft, []byte(content), 0o600); err != nil {
		f.t.Fatal(err)
	}
	if err := os.Rename(draft, filepath.Join(f.Path, name)); err != nil {
		f.t.Fatal(err)
	}
}

// Clear removes a file.
func (f Folder) Clear(name string) {
	f.t.Helper()
	if err := os.Remove(filepath.Join(f.Path, name)); err != nil {
		f.t.Fatal(err)
	}
}

// Log has a line for each call and event so far.
func (f Folder) Log() string {
	text, _ := os.ReadFile(filepath.Join(f.Path, "log"))
	return string(text)
}
