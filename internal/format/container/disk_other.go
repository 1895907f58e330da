//go:build !linux

package container

import "os"

func openDiskFile(path string) (Reader, error) { return os.Open(path) }
