package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"time"
)

// ticksPerSecond is the unit of the times in /proc.
const ticksPerSecond = 100

// stolenSeconds is how long the cores of a virtual machine have waited for real ones.
func stolenSeconds() float64 {
	const steal = 8
	text, _ := os.ReadFile("/proc/stat")
	return number(strings.Fields(string(text)), steal) / ticksPerSecond
}

// keepAwake spins on every core for a time, at a priority that yields to all else.
// A virtual core that halts may wait milliseconds to get a real one back.
func keepAwake(ctx context.Context, length time.Duration) error {
	if _, err := exec.LookPath("chrt"); err != nil {
		return fmt.Errorf("-awake needs util-linux: %w", err)
	}
	for range runtime.NumCPU() {
		spinner := exec.CommandContext(ctx, "timeout", fmt.Sprint(length.Seconds()), "chrt", "--idle", "0", "sh", "-c", "while :; do :; done")
		// timeout passes an interrupt on to its child, where a kill would orphan it.
		spinner.Cancel = func() error { return spinner.Process.Signal(os.Interrupt) }
		if err := spinner.Start(); err != nil {
			return fmt.Errorf("-awake needs coreutils: %w", err)
		}
		go func() { _ = spinner.Wait() }() // It only ever ends by a signal.
	}
	return nil
}
