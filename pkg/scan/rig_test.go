package scan_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/air"
	"github.com/ucad-dsp/ucad/pkg/array"
	"github.com/ucad-dsp/ucad/pkg/channel"
	"github.com/ucad-dsp/ucad/pkg/doa"
	"github.com/ucad-dsp/ucad/pkg/iq"
	"github.com/ucad-dsp/ucad/pkg/scan"
)

const (
	centerHz = 446e6
	widthHz  = air.ChannelHz
	// A quarter of 2.4 MS/s has the same bins, in a quarter of the time.
	rateHz       = 600e3
	windowFrames = 9600
)

// band lasts that many windows, and the bank's delay.
func band(windows int, transmitters ...air.Transmitter) air.Scene {
	return air.Scene{
		Stream:            iq.Stream{Format: iq.CF32LE, Channels: 5, CenterHz: centerHz, SampleRateHz: rateHz},
		RadiusWavelengths: 0.3, Frames: windows*windowFrames + 1000, Transmitters: transmitters,
	}
}

func carrier(offsetHz, snrDB, azimuthDeg float64) air.Transmitter {
	tx := air.Voice(offsetHz, snrDB, azimuthDeg)
	tx.Modulation = air.Carrier
	return tx
}

// flat fills its channel.
func flat(offsetHz, snrDB, azimuthDeg float64) air.Transmitter {
	return air.Wide(offsetHz, widthHz, snrDB, azimuthDeg)
}

func configFor(scene air.Scene) scan.Config {
	return scan.Config{
		Input: channel.Input{Stream: scene.Stream}, BandwidthHz: widthHz, Snapshots: 200,
		Estimator: doa.Config{
			Circle: array.Circle{Elements: scene.Channels, RadiusWavelengths: scene.RadiusWavelengths}, MaxSources: doa.AutoSources,
		},
	}
}

func newScanner(t testing.TB, config scan.Config, emit func(*scan.Signal)) *scan.Scanner {
	t.Helper()
	scanner, err := scan.New(config, emit)
	if err != nil {
		t.Fatal(err)
	}
	return scanner
}

type signals []scan.Signal

func scanSamples(t *testing.T, config scan.Config, samples []byte) (all signals) {
	t.Helper()
	newScanner(t, config, func(signal *scan.Signal) { all = append(all, *signal) }).Write(samples)
	return all
}

func scanScene(t *testing.T, scene air.Scene) signals {
	t.Helper()
	return scanSamples(t, configFor(scene), scene.Samples())
}

// tally counts the windows that have each transmitter, alone, at its frequency and azimuth. The rest are ghosts.
func (all signals) tally(transmitters []air.Transmitter, toleranceDeg float64) (found []int, ghosts signals) {
	found, ghosts = make([]int, len(transmitters)), slices.Clone(all)
	for i, tx := range transmitters {
		last := int64(-1)
		ghosts = slices.DeleteFunc(ghosts, func(s scan.Signal) bool {
			matches := s.Window != last && s.OtherCount == 0 && testrig.ApartDeg(s.AzimuthDeg, tx.AzimuthDeg) < toleranceDeg &&
				math.Abs(s.FrequencyHz-centerHz-tx.OffsetHz) < max(widthHz, tx.WidthHz)/3
			if matches {
				last = s.Window
				found[i]++
			}
			return matches
		})
	}
	return found, ghosts
}

func (all signals) String() string {
	text := fmt.Sprintf("%d signals", len(all))
	for _, s := range all[:min(6, len(all))] {
		text += fmt.Sprintf("\nwindow %d: %+.0f Hz, %.0f wide, %.1f dB, %.1f° ± %.1f, others %.1f",
			s.Window, s.FrequencyHz-centerHz, s.BandwidthHz, s.SNRDB, s.AzimuthDeg, s.AzimuthSigmaDeg, otherAzimuths(s))
	}
	return text
}

func otherAzimuths(s scan.Signal) (azimuthsDeg []float64) {
	for _, other := range s.Others[:s.OtherCount] {
		azimuthsDeg = append(azimuthsDeg, other.AzimuthDeg)
	}
	return azimuthsDeg
}
