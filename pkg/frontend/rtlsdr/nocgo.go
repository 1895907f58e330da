//go:build !cgo

package rtlsdr

import (
	"context"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/dynlib"
)

// Open fails for good: only a build with cgo can load librtlsdr.
func Open(context.Context, Config) (frontend.Source, error) {
	return nil, &frontend.Error{Cause: dynlib.ErrNoCgo, Remedy: dynlib.CgoRemedy + ", and " + forkRemedy, Permanent: true}
}
