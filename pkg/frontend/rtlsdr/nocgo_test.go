//go:build !cgo

package rtlsdr

import (
	"errors"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/pkg/frontend"
)

func TestBuildWithoutCgoSaysWhatToInstall(t *testing.T) {
	_, err := Open(t.Context(), Config{})
	if failure, ok := errors.AsType[*frontend.Error](err); !ok || !failure.Permanent || !strings.Contains(failure.Remedy, "krakenrf/librtlsdr") {
		t.Errorf("got %v", err)
	}
}
