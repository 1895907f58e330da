package iio_test

import (
	"context"
	"fmt"
	"log"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/iio"
)

// This needs an FMCOMMS5, and runs on its own processor.
func ExampleOpen() {
	source, err := iio.Open(context.Background(), iio.Config{URI: "local:", CenterHz: 915e6, SampleRateHz: 2.5e6, GainDB: new(40.0), Loopback: true})
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = source.Close() }()

	phases := source.(frontend.PhaseReporter).Phases()
	fmt.Println("aligned:", phases.Aligned, "- any other calibration must be newer than", phases.Since)
}

func ExampleConfig_Validate() {
	fmt.Println(iio.Config{ScanElements: []string{"voltage0", "voltage1", "voltage2"}}.Validate())
	// Output: scan_elements has 3 names; list I and Q of each receiver channel in turn
}
