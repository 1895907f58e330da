//go:build !amd64 && !arm64

package decode

func hasVectors() bool { return false }

func vectorCU8(*complex64, *byte, int)  {}
func vectorCI8(*complex64, *byte, int)  {}
func vectorCI16(*complex64, *byte, int) {}
