package main

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"

	"github.com/ucad-dsp/ucad/bench/table"
)

// rtlsdr runs the daemon on five simulated dongles, through the benchmark beside their tests.
func (b *bench) rtlsdr() error {
	load := regexp.MustCompile(`([\d.]+) %core`)
	chain := func(name, binary string) *contender {
		return &contender{name: name, measure: func() (float64, error) {
			command := exec.Command("go", "test", "./e2e/rtlsdr", "-run", "^$", "-bench", "Chain", "-benchtime", "1x")
			command.Env = append(os.Environ(), "UCAD_BINARY="+binary)
			output, err := command.CombinedOutput()
			match := load.FindSubmatch(output)
			if err != nil || match == nil {
				return 0, fmt.Errorf("the benchmark gave no figure (%w):\n%s", err, output)
			}
			percent, err := strconv.ParseFloat(string(match[1]), 64)
			return percent / 100, err
		}}
	}
	release, ucad := chain("The release", b.release), chain("ucad", b.ucad())
	if err := race(1, release, ucad); err != nil {
		return err
	}
	ratio := ucad.seconds / release.seconds
	table.Header("Five dongles at 2.4 MS/s to one channel's bearings", "Processor time, % of a core", "Against the release", "Target")
	table.Row(release.name, table.Figure(100*release.seconds), "1", "")
	table.Row(ucad.name, table.Figure(100*ucad.seconds), table.Figure(ratio), table.AtMost(ratio, 0.5))
	return nil
}
