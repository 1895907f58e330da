package container

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

func TestAFileReadsTheSameHoweverMuchOfItIsCached(t *testing.T) {
	const size, offset = 8 << 20, 12345
	want, path := make([]byte, size), filepath.Join(t.TempDir(), "samples")
	_, _ = rand.NewChaCha8([32]byte{}).Read(want)
	if err := os.WriteFile(path, want, 0o600); err != nil {
		t.Fatal(err)
	}
	reader, err := File{Path: path}.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = reader.Close() }()
	file := reader.(diskFile)
	for _, cached := range []int64{size, size / 2, 0} {
		if err := errors.Join(file.Sync(), unix.Fadvise(int(file.Fd()), cached, 0, unix.FADV_DONTNEED)); err != nil {
			t.Fatal(err)
		}
		got := make([]byte, size)
		count, err := reader.ReadAt(got, offset)
		if !errors.Is(err, io.EOF) || !bytes.Equal(got[:count], want[offset:]) {
			t.Errorf("with %d bytes cached: %d bytes that are not the file's last, or the error %v", cached, count, err)
		}
	}
}
