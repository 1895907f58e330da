// Package overwrite keeps a command from destroying files: it writes to none that it
// reads, and replaces others in one step.
package overwrite

import (
	"fmt"
	"os"
)

// Check refuses a path that is one of the files read, under any name or link.
// A path that does not exist yet, or is no regular file, always passes.
func Check(written string, read []string) error {
	target, err := os.Stat(written)
	if err != nil {
		return nil //nolint:nilerr // Nothing is there to lose, and writing reports any other fault.
	}
	return check(written, target, read)
}

// CheckOpen is Check for a file that is open already, such as standard output.
func CheckOpen(name string, file *os.File, read []string) error {
	target, err := file.Stat()
	if err != nil {
		return nil //nolint:nilerr // A closed file destroys nothing.
	}
	return check(name, target, read)
}

func check(name string, target os.FileInfo, read []string) error {
	if !target.Mode().IsRegular() {
		return nil
	}
	for _, path := range read {
		input, err := os.Stat(path)
		switch {
		case err != nil || !os.SameFile(input, target):
		case path == name:
			return fmt.Errorf("%s is being read by this command, and writing would destroy it; choose another name", name)
		default:
			return fmt.Errorf("%s is the same file as %s, which is being read by this command, and writing would destroy it; choose another name", name, path)
		}
	}
	return nil
}
