//go:build !cgo

package soapy

import (
	"context"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/dynlib"
)

// Open fails for good: only a build with cgo can load SoapySDR.
func Open(context.Context, Config) (frontend.Source, error) {
	return nil, &frontend.Error{Cause: dynlib.ErrNoCgo, Remedy: dynlib.CgoRemedy + ", and " + installRemedy, Permanent: true}
}
