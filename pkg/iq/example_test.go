package iq_test

import (
	"fmt"

	"github.com/ucad-dsp/ucad/pkg/iq"
)

func ExampleBlock() {
	block := iq.Block{
		Stream: iq.Stream{Format: iq.CI8, Channels: 3, SampleRateHz: 1000},
		Data:   []byte{64, 0, 0, 64, 192, 0, 32, 0, 0, 32, 224, 0},
	}
	first := make([]complex64, block.Channels)
	block.Format.Decode(first, block.Data)
	fmt.Println(block.Frames(), "frames last", block.Duration(int64(block.Frames())), "and begin with", first)
	// Output: 2 frames last 2ms and begin with [(0.5+0i) (0+0.5i) (-0.5+0i)]
}
