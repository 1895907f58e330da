package ring_test

import (
	"context"
	"fmt"

	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/ring"
)

func ExampleRing() {
	queue := ring.New(2, 1000)
	// The producer never waits, so the third block finds no room.
	for i := range int64(3) {
		block := queue.Slot()
		block.Stream, block.First = iq.Stream{Format: iq.CU8, Channels: 5}, 100*i
		block.Data = block.Data[:100*block.FrameBytes()]
		queue.Publish()
	}
	queue.Close()
	for block := queue.Next(context.Background()); block != nil; block = queue.Next(context.Background()) {
		fmt.Println("frames from", block.First)
		queue.Release()
	}
	fmt.Println(queue.OverrunFrames(), "dropped")
	// Output:
	// frames from 0
	// frames from 100
	// 100 dropped
}
