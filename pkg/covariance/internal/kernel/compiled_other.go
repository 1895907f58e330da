//go:build !amd64 && !arm64

package kernel

import (
	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func compiled(isa.Set, iq.Format) *Vector { return nil }
