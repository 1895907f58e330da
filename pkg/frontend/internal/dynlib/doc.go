// Package dynlib loads shared libraries at run time, so that ucad builds
// without their headers and runs without them. Bindings include its bind.h.
package dynlib

import "errors"

// ErrNoCgo is what a binding returns in a build that cannot load libraries.
var ErrNoCgo = errors.New("this ucad was built without cgo")

// CgoRemedy goes with ErrNoCgo.
const CgoRemedy = "install a C compiler (apt install gcc libc6-dev) and build ucad again with CGO_ENABLED=1"
