//go:build race

package align

import (
	"os/exec"
	"testing"
)

// The aligner runs in one goroutine. The race detector has nothing to find in
// its simulations, and makes them thirty times slower.
func TestWithoutTheRaceDetector(t *testing.T) {
	if output, err := exec.CommandContext(t.Context(), "go", "test", "-race=false", "-count=1", ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}
