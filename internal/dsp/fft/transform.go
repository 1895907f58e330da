package fft

import "github.com/ucad-dsp/ucad/pkg/iq"

// Transform is a Plan with a Workspace of its own, for one goroutine.
type Transform struct {
	*Plan
	workspace Workspace
}

// NewTransform takes the arguments of NewPlan.
func NewTransform(kernels Kernels, format iq.Format, elements, size int, window []float64, bins ...int) *Transform {
	return &Transform{Plan: NewPlan(kernels, format, elements, size, window, bins...)}
}

// Run is Plan.Run.
func (t *Transform) Run(frames []byte) { t.Plan.Run(&t.workspace, frames) }

// Spectrum is Plan.Spectrum.
func (t *Transform) Spectrum(element int) []Row { return t.Plan.Spectrum(&t.workspace, element) }
