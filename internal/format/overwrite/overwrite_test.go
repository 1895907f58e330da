package overwrite_test

import (
	"errors"
	"os"
	"testing"

	"github.com/ucad-dsp/ucad/internal/format/overwrite"
)

func TestAFileIsKnownUnderEveryName(t *testing.T) {
	t.Chdir(t.TempDir())
	err := errors.Join(os.WriteFile("input", nil, 0o600), os.WriteFile("other", nil, 0o600),
		os.Link("input", "hard"), os.Symlink("input", "soft"), os.Symlink(".", "folder"))
	if err != nil {
		t.Fatal(err)
	}
	names := []string{"input", "./input", "hard", "soft", "folder/input"}
	for _, read := range names {
		for _, written := range names {
			if overwrite.Check(written, []string{"absent", read}) == nil {
				t.Errorf("%s may be written while %s is read", written, read)
			}
		}
	}
	for _, written := range []string{"other", "absent", os.DevNull} {
		if err := overwrite.Check(written, []string{"input", "absent", os.DevNull}); err != nil {
			t.Error(err)
		}
	}
	open, err := os.Open("hard")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = open.Close() }()
	if overwrite.CheckOpen("standard output", open, names[:1]) == nil {
		t.Error("an open file is not recognised")
	}
}
