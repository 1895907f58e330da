//go:build !amd64 && !arm64

package equalize

// Other processors have only the plain kernel, so this is never called.
func filterVector(_, _ *float32, _ int, _ *float32, _ int) {}
