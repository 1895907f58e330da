//go:build cgo

package iio

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend/iio/internal/libiio"
)

// tuningToleranceHz is more than a synthesiser's step.
const tuningToleranceHz = 10

func wholeHz(hz float64) string { return strconv.FormatFloat(hz, 'f', 0, 64) }

func oscillator(hz float64) Attribute {
	return Attribute{Channel: "altvoltage0", Output: true, Name: "frequency", Value: wholeHz(hz)}
}

func sampleRate(hz float64) Attribute {
	return Attribute{Channel: "voltage0", Name: "sampling_frequency", Value: wholeHz(hz)}
}

func bandwidth(hz float64) Attribute {
	return Attribute{Channel: "voltage0", Name: "rf_bandwidth", Value: wholeHz(hz)}
}

func isNear(hz, wantedHz float64) bool { return math.Abs(hz-wantedHz) <= tuningToleranceHz }

// apply tunes the transceivers, and writes the other attributes.
func (b board) apply(e *edits, config Config) error {
	chips := b.transceivers()
	if len(chips) == 0 && (config.GainDB != nil || config.BandwidthHz > 0) {
		return fmt.Errorf("gain_db and bandwidth_hz need an AD9361 or ADRV9009, and the board has [%v]", b)
	}
	for _, chip := range chips {
		for _, setting := range config.chipSettings() {
			if err := e.write(board{chip}, setting); err != nil {
				return err
			}
		}
	}
	for _, attribute := range config.Attributes {
		devices := b.matching(attribute.Device)
		if len(devices) == 0 {
			return fmt.Errorf("no device %q among [%v]", attribute.Device, b)
		}
		if err := e.write(devices, attribute); err != nil {
			return err
		}
	}
	return nil
}

func (c Config) chipSettings() (settings []Attribute) {
	if c.SampleRateHz > 0 {
		settings = append(settings, sampleRate(c.SampleRateHz))
	}
	if c.BandwidthHz > 0 {
		settings = append(settings, bandwidth(c.BandwidthHz))
	}
	if c.CenterHz > 0 {
		settings = append(settings, oscillator(c.CenterHz))
	}
	if c.GainDB != nil {
		settings = append(settings,
			Attribute{Channel: "voltage[01]", Name: "gain_control_mode", Value: "manual"},
			Attribute{Channel: "voltage[01]", Name: "hardwaregain", Value: strconv.FormatFloat(*c.GainDB, 'f', -1, 64)})
	}
	return settings
}

// tuning reads back the centre and the rate. The configuration serves where the board is silent.
func (b board) tuning(config Config, streaming *libiio.Device, firstElement string) (centerHz, rateHz float64, err error) {
	chips := b.transceivers()
	if centerHz, err = chips.readHz(oscillator(0)); err != nil {
		return 0, 0, err
	}
	if rateHz, err = chips.readHz(sampleRate(0)); err != nil {
		return 0, 0, err
	}
	// The FPGA may decimate, so the streaming device has the last word.
	for _, channel := range []string{"", firstElement} {
		hz, err := board{streaming}.readHz(Attribute{Channel: channel, Name: "sampling_frequency"})
		if err != nil {
			return 0, 0, err
		}
		if hz > 0 {
			rateHz = hz
		}
	}
	settle := func(key string, boardHz, wantedHz float64) float64 {
		if boardHz == 0 || isNear(boardHz, wantedHz) {
			return wantedHz
		}
		if wantedHz > 0 {
			config.Warn(fmt.Sprintf("%s is %.0f but the board runs at %.0f, which is used", key, wantedHz, boardHz))
		}
		return boardHz
	}
	return settle("center_hz", centerHz, config.CenterHz), settle("sample_rate_hz", rateHz, config.SampleRateHz), nil
}

// synchronise runs the chips' multichip synchronisation.
func (b board) synchronise(streaming *libiio.Device) (err error) {
	const lastStep, mxfeAllSteps = 5, "10"
	if matches(mxfePattern, streaming.Name) {
		return board{streaming}.write(Attribute{Name: "multichip_sync", Value: mxfeAllSteps})
	}
	leader, followers := b.matching("ad9361-phy"), b.matching("ad9361-phy-*")
	if len(leader) != 1 || len(followers) == 0 {
		return fmt.Errorf("multichip_sync needs ad9361-phy and ad9361-phy-B, or AD9081s, and the board has [%v]", b)
	}
	if err := copyInterfaceTiming(leader[0], followers); err != nil {
		return err
	}
	// The leader drives the sync pin, so it takes each step last.
	chips := append(followers, leader...) //nolint:gocritic // followers is not used again.
	for _, mode := range chips.attributes(Attribute{Name: "ensm_mode"}) {
		before, readErr := mode.Read()
		if readErr != nil {
			return readErr
		}
		defer func() { err = errors.Join(err, mode.Write(before)) }()
	}
	if err := chips.write(Attribute{Name: "ensm_mode", Value: "alert"}); err != nil {
		return err
	}
	// Older kernels have the attribute in the debug interface.
	debug := !leader[0].Attribute("multichip_sync").Exists
	for step := range lastStep + 1 {
		if err := chips.write(Attribute{Name: "multichip_sync", Debug: debug, Value: strconv.Itoa(step)}); err != nil {
			return err
		}
		time.Sleep(time.Millisecond)
	}
	return nil
}

// copyInterfaceTiming gives all chips the same clock and data delays.
func copyInterfaceTiming(leader *libiio.Device, followers board) error {
	const receiveDelay, transmitDelay = 0x6, 0x7
	for _, register := range []uint32{receiveDelay, transmitDelay} {
		value, err := leader.ReadRegister(register)
		for _, follower := range followers {
			if err == nil {
				err = follower.WriteRegister(register, value)
			}
		}
		if err != nil {
			return fmt.Errorf("copying register %#x from %s: %w", register, leader.Name, err)
		}
	}
	return nil
}
