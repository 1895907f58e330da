package framing

import (
	"bytes"
	"testing"
)

func TestInterleave(t *testing.T) {
	for _, sampleBytes := range []int{2, 4, 8, 16} {
		for count := 1; count <= 9; count++ {
			for _, frames := range []int{7, 12} {
				want, channels := make([]byte, frames*count*sampleBytes), make([][]byte, count)
				for i := range want {
					want[i] = byte(i % 251)
					channel := i / sampleBytes % count
					channels[channel] = append(channels[channel], want[i])
				}
				got := make([]byte, len(want))
				Interleave(got, channels, sampleBytes)
				if !bytes.Equal(got, want) {
					t.Fatalf("%d frames of %d channels, %d bytes a sample: %v", frames, count, sampleBytes, got)
				}
			}
		}
	}
}
