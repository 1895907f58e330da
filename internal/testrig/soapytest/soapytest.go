// Package soapytest puts a simulated radio behind the real SoapySDR library, for tests.
package soapytest

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
)

// The codes that a read can be made to return.
const (
	Timeout    = -1
	Corruption = -3
	Overflow   = -4
)

// Install builds the module, and makes it the only one that this process and its
// children load: other modules search the network. The library reads that setting once.
func Install(t *testing.T) {
	t.Helper()
	folder := t.TempDir()
	source := filepath.Join(testrig.Root(t), "internal", "testrig", "soapytest", "testdata", "radio.cpp")
	module := filepath.Join(folder, "radio.so")
	output, err := exec.Command(testrig.Tool(t, "g++"), "-std=c++17", "-shared", "-fPIC", "-Wall", "-Werror", "-Wno-overloaded-virtual", "-o", module, source, "-lSoapySDR").CombinedOutput()
	if strings.Contains(string(output), "Device.hpp: No such file") {
		testrig.Skip(t, "SoapySDR's headers are not installed; `make test` installs them")
	}
	if err != nil {
		t.Fatalf("building the module: %v\n%s", err, output)
	}
	if others, _ := filepath.Glob("/usr/local/lib*/SoapySDR/modules*/*"); len(others) > 0 {
		testrig.Skip(t, "SoapySDR would also load %s, whatever its root", others[0])
	}
	t.Setenv("SOAPY_SDR_ROOT", folder)
	t.Setenv("SOAPY_SDR_PLUGIN_PATH", module)
}

// Radio is steered through the files that testdata/radio.cpp lists.
type Radio struct{ testrig.Folder }

// New returns a radio that repeats ci16_le frames of four channels.
func New(t testing.TB, samples []byte) Radio {
	t.Helper()
	r := Radio{testrig.NewFolder(t)}
	r.Set("samples", string(samples))
	return r
}

// Arguments pick the radio.
func (r Radio) Arguments() string { return "driver=ucadtest,folder=" + r.Path }

// Fault makes the next read return a code, or none for 0, and then skips frames.
func (r Radio) Fault(code int, frames int64) { r.Set("fault", fmt.Sprint(code, frames)) }
