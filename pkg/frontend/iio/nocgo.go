//go:build !cgo

package iio

import (
	"context"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/dynlib"
)

// Open fails for good: only a build with cgo can load libiio.
func Open(context.Context, Config) (frontend.Source, error) {
	return nil, &frontend.Error{Cause: dynlib.ErrNoCgo, Remedy: dynlib.CgoRemedy + ", and install libiio (apt install libiio0)", Permanent: true}
}
