//go:build !amd64 && !arm64

package phasor

import "github.com/ucad-dsp/ucad/internal/dsp/isa"

// Package isa offers only the plain set here, so none of these is reached.

func turnVector(set isa.Set, _ *[6]float64, _ *[6]*float64, _ int, _, _ float64) {
	panic("phasor: no kernel for " + set)
}

func scoreVector(set isa.Set, _ []float32, _ *float32, _ []float64, _ *float64) {
	panic("phasor: no kernel for " + set)
}

func inverseRootsVector(set isa.Set, _, _ []float64) float64 {
	panic("phasor: no kernel for " + set)
}
