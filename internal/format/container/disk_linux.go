package container

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// diskFile reads the page cache without telling Go's scheduler. That takes a
// long copy for a blocked call, and wakes threads to make up for it.
type diskFile struct {
	*os.File
	descriptor uintptr
}

func openDiskFile(path string) (Reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	return diskFile{file, file.Fd()}, nil
}

// ReadAt leaves what may block, and every error, to the ordinary call. It must not overlap with Close.
func (f diskFile) ReadAt(dst []byte, offset int64) (int, error) {
	var cached int
	if len(dst) > 0 && offset >= 0 {
		cached = readCached(f.descriptor, dst, offset)
	}
	rest, err := f.File.ReadAt(dst[cached:], offset+int64(cached))
	return cached + rest, err
}

// readCached fills as much of dst as needs no wait for the disk.
func readCached(descriptor uintptr, dst []byte, offset int64) int {
	vector := unix.Iovec{Base: &dst[0]}
	vector.SetLen(len(dst))
	// A 64-bit kernel ignores the upper half.
	lower, upper := uintptr(offset), uintptr(offset>>32)
	count, _, errno := unix.RawSyscall6(unix.SYS_PREADV2, descriptor, uintptr(unsafe.Pointer(&vector)), 1, lower, upper, unix.RWF_NOWAIT)
	if errno != 0 {
		return 0
	}
	return int(count)
}
