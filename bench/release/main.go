// Command release times a window with the packages of the last release.
// bench/run.sh builds it inside that release's source, so it uses only what that exports.
//
// Usage: release FILE SECONDS FORMAT ELEMENTS SNAPSHOTS RADIUS_WAVELENGTHS
//
// It prints its best time for a pass over the file, then the last window's azimuth if it has one.
package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/ucad-dsp/ucad/pkg/covariance"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func run(arguments []string) error {
	if len(arguments) == 0 {
		return errors.New("name a file of samples")
	}
	var (
		seconds   float64
		format    iq.Format
		snapshots int
		settings  doa.Config
	)
	if _, err := fmt.Sscan(strings.Join(arguments[1:], " "), &seconds, &format, &settings.Elements, &snapshots, &settings.RadiusWavelengths); err != nil {
		return err
	}
	data, err := os.ReadFile(arguments[0])
	if err != nil {
		return err
	}
	estimator, err := doa.New(settings)
	if err != nil {
		return err
	}
	accumulator, err := covariance.New(covariance.Config{Format: format, Channels: settings.Elements, Pairs: estimator.Pairs()})
	if err != nil {
		return err
	}
	var last doa.Result
	best := bestSeconds(seconds, func() {
		for window := range slices.Chunk(data, snapshots*settings.Elements*format.SampleBytes()) {
			accumulator.Add(window)
			last = estimator.Estimate(doa.Input{Window: accumulator.Finish()})
		}
	})
	if last.Status.HasDirection() {
		fmt.Println(best, last.AzimuthDeg)
	} else {
		fmt.Println(best)
	}
	return nil
}

// bestSeconds times passes as the other peers do.
func bestSeconds(budgetSeconds float64, pass func()) float64 {
	pass()
	best, batch := math.Inf(1), 1
	for began := time.Now(); time.Since(began).Seconds() < budgetSeconds; batch = 1 + int(1e-3/best) {
		start := time.Now()
		for range batch {
			pass()
		}
		best = min(best, time.Since(start).Seconds()/float64(batch))
	}
	return best
}
