package covariance_test

import (
	"fmt"
	"log"

	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func ExampleAccumulator() {
	accumulator, err := covariance.New(covariance.Config{Format: iq.CI8, Channels: 2, Pairs: []covariance.Pair{{I: 1, J: 0}}})
	if err != nil {
		log.Fatal(err)
	}
	// A frame is I and Q of channel 0, then of channel 1, which here leads by a quarter turn.
	frames := make([]byte, 8)
	iq.CI8.Encode(frames, []complex64{0.5, 0.5i, 0.5i, -0.5})
	accumulator.Add(frames)
	window := accumulator.Finish()
	fmt.Println(window.Snapshots, window.Powers, imag(window.Pairs[0]))
	// Output: 2 [0.25 0.25] 0.25
}
