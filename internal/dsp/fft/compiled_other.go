//go:build !amd64 && !arm64

package fft

import "github.com/ucad-dsp/ucad/internal/dsp/isa"

// compiled returns nil, as other processors have only the plain kernels.
func compiled(isa.Set) *vectorKernels { return nil }
