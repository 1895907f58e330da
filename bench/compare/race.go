package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// turn is how long a contender is timed before the next one has the core.
const turn = 20 * time.Millisecond

// contender is anything that is timed.
type contender struct {
	name    string
	measure func() (seconds float64, err error)
	// seconds is the best that measure has returned.
	seconds float64
}

// race has the contenders take turns, so that all meet the same machine. Other
// work only ever slows a turn down, so the best one counts.
func race(rounds int, contenders ...*contender) error {
	for range rounds {
		for _, c := range contenders {
			seconds, err := c.measure()
			if err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
			if c.seconds == 0 || seconds < c.seconds {
				c.seconds = seconds
			}
		}
	}
	return nil
}

// inProcess times a pass in batches of about a millisecond after one that is not timed,
// as the peers do. It divides by the units of work in a pass.
func inProcess(name string, units int, pass func() error) *contender {
	return &contender{name: name, measure: func() (float64, error) {
		if err := pass(); err != nil {
			return 0, err
		}
		best, batch := math.Inf(1), 1
		for deadline := time.Now().Add(turn); time.Now().Before(deadline); batch = 1 + int(1e-3/best) {
			start := time.Now()
			for range batch {
				if err := pass(); err != nil {
					return 0, err
				}
			}
			best = min(best, time.Since(start).Seconds()/float64(batch))
		}
		return best / float64(units), nil
	}}
}

// peer runs a program of bench/peers on samples. check gets the answer that it prints after its time.
func (b *bench) peer(name, program, path string, units float64, check func([]float64) error, arguments ...string) *contender {
	command := append([]string{filepath.Join(b.programs, program), path, fmt.Sprint(turn.Seconds())}, arguments...)
	if filepath.Ext(program) == ".py" {
		// The system's own Python, as that is where Debian's NumPy is.
		command = append([]string{"/usr/bin/python3"}, command...)
	}
	return &contender{name: name, measure: func() (float64, error) {
		process := exec.Command(command[0], command[1:]...)
		process.Stderr = os.Stderr
		output, err := process.Output()
		if err != nil {
			return 0, err
		}
		var numbers []float64
		for _, field := range strings.Split(strings.TrimSpace(string(output)), " ") {
			number, err := strconv.ParseFloat(field, 64)
			if err != nil {
				return 0, err
			}
			numbers = append(numbers, number)
		}
		return numbers[0] / units, check(numbers[1:])
	}}
}

// closeTo checks a peer's answer.
func closeTo(want []float64, tolerance float64) func([]float64) error {
	return func(got []float64) error {
		if len(got) != len(want) {
			return fmt.Errorf("answered with %d numbers, not %d", len(got), len(want))
		}
		for i := range got {
			if !(math.Abs(got[i]-want[i]) <= tolerance) {
				return fmt.Errorf("number %d of the answer is %g, not %g", i, got[i], want[i])
			}
		}
		return nil
	}
}

// wallClock times a whole command, whose standard output goes to a file.
func wallClock(name, outputPath string, command ...string) *contender {
	return &contender{name: name, measure: func() (float64, error) {
		output, err := os.Create(outputPath)
		if err != nil {
			return 0, err
		}
		var log strings.Builder
		process := exec.Command(command[0], command[1:]...)
		process.Stdout, process.Stderr = output, &log
		start := time.Now()
		if err := process.Run(); err != nil {
			_ = output.Close() // The command's failure says more.
			return 0, fmt.Errorf("%w\n%s", err, &log)
		}
		return time.Since(start).Seconds(), output.Close()
	}}
}

// save writes copies of data to a file in the scratch folder, and waits for the
// disk so that nothing is written back while the clock runs.
func (b *bench) save(name string, data []byte, copies int) (path string, err error) {
	path = filepath.Join(b.scratch, name)
	file, err := os.Create(path)
	if err != nil {
		return "", err
	}
	for i := 0; i < copies && err == nil; i++ {
		_, err = file.Write(data)
	}
	if err == nil {
		err = file.Sync()
	}
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	return path, err
}
