package heimdall_test

import (
	"fmt"

	"github.com/ucad-dsp/ucad/pkg/frontend/heimdall"
)

// Nothing is contacted until the opener is called, which is done again after every failure.
func ExampleNewOpener() {
	config := heimdall.Config{Address: "127.0.0.1", CenterHz: 433e6, GainDB: new(15.7)}
	_, err := heimdall.NewOpener(config)
	fmt.Println(err)

	config.ControlPort = 5001
	_, err = heimdall.NewOpener(config)
	fmt.Println(err)
	// Output:
	// gain_db is set through Heimdall's control port; add control_port = 5001, or 8092 for version 2
	// <nil>
}
