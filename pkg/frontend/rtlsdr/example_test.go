package rtlsdr_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/rtlsdr"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

// This needs a KrakenSDR.
func ExampleOpen() {
	source, err := rtlsdr.Open(context.Background(), rtlsdr.Config{
		Serials: []string{"1000", "1001", "1002", "1003", "1004"}, RadiusWavelengths: 0.3,
		CenterHz: 433.6e6, SampleRateHz: 2.4e6, GainDB: 15.7,
	})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = source.Close() }()

	// The first reads align the dongles.
	block := iq.Block{Data: make([]byte, 0, 1<<17)}
	for err = frontend.ErrCalibrating; errors.Is(err, frontend.ErrCalibrating); {
		err = source.Read(&block)
	}
	fmt.Println(block.Frames(), "coherent frames of", block.Format, err)
}

func ExampleConfig_Validate() {
	config := rtlsdr.Config{Serials: []string{"1000", "1001", "1002"}, RadiusWavelengths: 0.3, CenterHz: 2.4e9, SampleRateHz: 2.4e6}
	fmt.Println(config.Validate())
	// Output: center_hz is 2.4e+09; the dongles tune from 24 to 1766 MHz
}
