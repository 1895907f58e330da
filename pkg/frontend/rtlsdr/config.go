// Package rtlsdr receives from RTL-SDR dongles that share a clock and a noise
// source, such as a KrakenSDR, and makes their samples coherent. It loads
// librtlsdr at run time.
package rtlsdr

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"time"

	"github.com/ucad-dsp/ucad/internal/dsp/isa"
	"github.com/ucad-dsp/ucad/pkg/frontend"
)

const (
	maxDongles = 16
	// The demodulator has eight outputs: the noise source's, then one for each bias tee.
	noisePin, maxBiasTees = 0, 7
	// The R820T's range, and the upper of the RTL2832U's two ranges of rates.
	minCenterHz, maxCenterHz = 24e6, 1766e6
	minRateHz, maxRateHz     = 900_001, 3_200_000
	maxGainDB                = 50
	minRecheck               = time.Second

	forkRemedy = "install github.com/krakenrf/librtlsdr as docs/kraken.md describes"
)

// Config describes an array of dongles.
type Config struct {
	// Serials names the dongle of each receiver channel.
	Serials []string
	// NoiseSerial is the dongle that switches the noise source and the bias tees; by default the lowest serial.
	NoiseSerial string
	// Ring lists the receiver channels in their order around the array; by default all, as they are.
	Ring              []int
	RadiusWavelengths float64

	CenterHz, SampleRateHz float64
	// GainDB is rounded to the nearest that the tuner has.
	GainDB float64
	// BiasTees lists the inputs whose antennas are powered, by their number on the receiver.
	BiasTees []int
	// Recheck is the longest time between checks against the noise source; by default 1.5 s.
	// With Confirm the default is never, since the antennas would radiate the noise.
	Recheck time.Duration

	// Confirm, if not nil, has the operator disconnect the antennas before the
	// phases are measured, and reconnect them after. A value confirms each
	// step, or starts them anew; ConfirmHint tells the operator how to send it.
	Confirm     <-chan os.Signal
	ConfirmHint string

	// Library is a file name or a path; by default librtlsdr.so.0.
	Library string
	// AllowDithering accepts a library that cannot switch dithering off.
	AllowDithering bool
	// Kernel names an instruction set; by default the fastest.
	Kernel string
	// DeferCorrection delivers cu8, and leaves each block's Response to the caller.
	// Otherwise the samples are coherent cf32_le.
	DeferCorrection bool

	// Report, if not nil, is given each change in the alignment, to keep.
	Report func([]frontend.Alignment)
	// Warn, if not nil, is told what the operator should know but does not stop the stream.
	Warn func(message string)
}

func (c Config) withDefaults() Config {
	c.Library = cmp.Or(c.Library, "librtlsdr.so.0")
	if c.Confirm == nil {
		c.Recheck = cmp.Or(c.Recheck, 1500*time.Millisecond)
	}
	if c.NoiseSerial == "" && len(c.Serials) > 0 {
		c.NoiseSerial = slices.Min(c.Serials)
	}
	if len(c.Ring) == 0 {
		for channel := range c.Serials {
			c.Ring = append(c.Ring, channel)
		}
	}
	if c.Report == nil {
		c.Report = func([]frontend.Alignment) {}
	}
	if c.Warn == nil {
		c.Warn = func(string) {}
	}
	return c
}

// Validate checks all that can be checked without dongles.
func (c Config) Validate() error {
	c = c.withDefaults()
	within := func(value, low, high float64) bool { return value >= low && value <= high }
	switch {
	case len(c.Serials) < 3 || len(c.Serials) > maxDongles:
		return fmt.Errorf("there are %d serials; use 3 to %d dongles", len(c.Serials), maxDongles)
	case hasRepeats(c.Serials) || slices.Contains(c.Serials, ""):
		return fmt.Errorf("serials %q do not name a different dongle each", c.Serials)
	case !slices.Contains(c.Serials, c.NoiseSerial):
		return fmt.Errorf("noise_serial %q is not among the serials %q", c.NoiseSerial, c.Serials)
	case len(c.Ring) < 3 || hasRepeats(c.Ring) || slices.Min(c.Ring) < 0 || slices.Max(c.Ring) >= len(c.Serials):
		return fmt.Errorf("the array uses channels %v, and there are serials for 0 to %d", c.Ring, len(c.Serials)-1)
	case !within(c.CenterHz, minCenterHz, maxCenterHz):
		return fmt.Errorf("center_hz is %g; the dongles tune from %g to %g MHz", c.CenterHz, minCenterHz/1e6, maxCenterHz/1e6)
	case !within(c.SampleRateHz, minRateHz, maxRateHz):
		return fmt.Errorf("sample_rate_hz is %g; use %d to %d, and a [[channel]] for a narrower band", c.SampleRateHz, minRateHz, maxRateHz)
	case !(c.RadiusWavelengths > 0) || math.IsInf(c.RadiusWavelengths, 0):
		return errors.New("the array's radius is needed, to tell a moving transmitter from lost samples")
	case !within(c.GainDB, 0, maxGainDB):
		return fmt.Errorf("gain_db is %g; use 0 to 49.6", c.GainDB)
	case c.Recheck != 0 && c.Recheck < minRecheck:
		return fmt.Errorf("recheck_s is %g; use %g or more", c.Recheck.Seconds(), minRecheck.Seconds())
	case len(c.BiasTees) > 0 && (slices.Min(c.BiasTees) < 0 || slices.Max(c.BiasTees) >= maxBiasTees):
		return fmt.Errorf("bias_tees is %v; list inputs from 0 to %d", c.BiasTees, maxBiasTees-1)
	}
	_, err := isa.Choose(c.Kernel)
	return err
}

func hasRepeats[T cmp.Ordered](values []T) bool {
	return len(slices.Compact(slices.Sorted(slices.Values(values)))) < len(values)
}
