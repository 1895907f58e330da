package soapy_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/soapy"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// This needs a USRP.
func ExampleOpen() {
	source, err := soapy.Open(context.Background(), soapy.Config{Device: "driver=uhd", Channels: 4, CenterHz: 915e6, SampleRateHz: 2.5e6})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = source.Close() }()

	if err := source.(frontend.Tuner).Tune(frontend.Tuning{CenterHz: 868e6}); err != nil {
		fmt.Println("still at 915 MHz:", err)
	}
	block := iq.Block{Data: make([]byte, 0, 1<<17)}
	err = source.Read(&block)
	fmt.Println(block.Frames(), "frames at", block.CenterHz, err)
}

func ExampleConfig_Validate() {
	config := soapy.Config{Device: "driver=uhd", Channels: 4, CenterHz: 915e6, SampleRateHz: 2.5e6, Antennas: []string{"RX1", "RX2"}}
	fmt.Println(config.Validate())
	// Output: antennas has 2 names for 4 channels; give one for all, or one for each
}
