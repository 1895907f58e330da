package antennas_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/nec"
)

func TestTheTableOfSizesAgreesWithCheck(t *testing.T) {
	_, section, _ := strings.Cut(read(t, filepath.Join(testrig.Root(t), "docs", "arrays.md")), "## Sizes by band")
	section, _, _ = strings.Cut(section, "\n## ")
	rows := 0
	for line := range strings.Lines(section) {
		cells := strings.Split(strings.Trim(line, "| \n"), " | ")
		if len(cells) != 7 || !strings.HasSuffix(cells[1], "Hz") {
			continue
		}
		rows++
		frequency, elements, radius, lowest, highest, bound := cells[1], cells[2], cells[3], cells[4], cells[5], cells[6]
		got := testrig.MustRun(t, "check", "--center-hz", frequency, "--elements", elements, "--radius-m", radius)
		wantNoWarning(t, got)
		wantText(t, got.Stdout, "below "+lowest+" (", "at 10 dB: azimuth "+bound+" on the horizon")
		if !strings.Contains(got.Stdout, "above "+highest+" (") && !strings.Contains(got.Stdout, "unambiguous up to "+highest+" (") {
			t.Errorf("no limit of %s in:\n%s", highest, got.Stdout)
		}
	}
	if rows < 8 {
		t.Errorf("only %d rows", rows)
	}
}

func TestEveryCommandWarnsOfASlipAlike(t *testing.T) {
	recording := newRing(t, nec.Ring(5, 0.3), 0.3).shots(20)[0]
	channel := func(offsetHz float64) string {
		return fmt.Sprintf("--radius-m 0.3 --channel %.0f:2k", designHz+offsetHz)
	}
	for want, flags := range map[string]string{
		"too large for its frequency: at 299.792458 MHz its radius of 30 m": "--radius-m 30",
		"too small for its frequency":                                       "--radius-m 0.003",
		"for megahertz, write 299.79MHz":                                    "--radius-m 0.3 --center-hz 299.79",
		"the channel at 299.792958 MHz holds the centre frequency":          channel(500),
		"beyond 0.46 a receiver's filter":                                   channel(-22_500),
	} {
		for _, command := range [][]string{{"check", recording}, {"replay", recording}, {"run", "--driver", "file", "--uri", recording, "--listen", ""}} {
			got := testrig.MustRun(t, append(command, strings.Fields(flags)...)...)
			if count := strings.Count(got.Stderr, want); count != 1 {
				t.Errorf("%s says %q %d times:\n%s", command[0], want, count, got.Stderr)
			}
		}
	}
	wantNoWarning(t, testrig.MustRun(t, append([]string{"check", recording}, strings.Fields(channel(21_000))...)...))
}

func TestCheckTakesAConfigurationADriverAndAnyShape(t *testing.T) {
	wantText(t, testrig.MustRun(t, "check", filepath.Join(testrig.Root(t), "configs", "kraken.toml")).Stdout, "rtlsdr", "5 elements")
	wantText(t, testrig.MustRun(t, "check", "--driver", "heimdall", "--uri", "127.0.0.1", "--radius-m", "21cm", "--elements", "5").Stdout, "heimdall 127.0.0.1", "radius 0.21 m")
	line := testrig.MustRun(t, "check", "--center-hz", "433M", "--set", "array.positions_m=[[0,0],[0.2,0.2],[0.4,0.4]]")
	wantText(t, line.Stdout, "3 elements in a line", "mirror about azimuth 45°")
	tiny := testrig.MustRun(t, "check", "--elements", "5", "--radius-m", "0.21", "--center-hz", "433.92")
	wantText(t, tiny.Stdout, "WARNING: the array is too small", "unambiguous up to 3.16 GHz")
	for want, positions := range map[string]string{
		"lists 2 elements":                 "[[0,0],[1,0]]",
		"positions_m[1] has 1 coordinates": "[[0,0],[1],[0,1]]",
		"elements 0 and 2 in the same":     "[[0,0],[1,0],[0,0,0]]",
		"above the same spot":              "[[0,0,0],[0,0,1],[0,0,2]]",
		"over the limit of 100":            "[[0,0],[1e3,0],[0,1]]",
		"not on Earth":                     "[[0,0],[1e200,0],[0,1]]",
	} {
		if got := testrig.Run(t, "check", "--set", "array.positions_m="+positions); got.Exit != 2 || !strings.Contains(got.Stderr, want) {
			t.Errorf("want %q, got exit %d: %s", want, got.Exit, got.Stderr)
		}
	}
}
