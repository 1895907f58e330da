//go:build cgo

package iio

import (
	"errors"
	"fmt"
	"math"
	"path"
	"strconv"
	"strings"
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend/iio/internal/libiio"
)

// tuningToleranceHz is more than a synthesiser's step.
const tuningToleranceHz = 10

// board is the devices of one context.
type board []*libiio.Device

// matching returns the devices whose name or id fits any of the patterns.
func (b board) matching(patterns ...string) (found board) {
	for _, device := range b {
		for _, pattern := range patterns {
			if matches(pattern, device.Name) || matches(pattern, device.ID) {
				found = append(found, device)
				break
			}
		}
	}
	return found
}

func matches(pattern, name string) bool {
	fits, _ := path.Match(pattern, name) // Validate has checked the pattern.
	return fits
}

func (b board) String() string {
	names := make([]string, len(b))
	for i, device := range b {
		names[i] = device.Name
	}
	return strings.Join(names, ", ")
}

// transceivers are the chips that ucad knows how to tune.
func (b board) transceivers() board { return b.matching("ad9361-phy*", "adrv9009-phy*") }

// attributes returns each existing attribute that a describes.
func (b board) attributes(a Attribute) (found []libiio.Attribute) {
	keep := func(attribute libiio.Attribute) {
		if attribute.Exists {
			found = append(found, attribute)
		}
	}
	for _, device := range b {
		switch {
		case a.Debug:
			keep(device.DebugAttribute(a.Name))
		case a.Channel == "":
			keep(device.Attribute(a.Name))
		default:
			for _, channel := range device.Channels {
				if channel.Output == a.Output && matches(a.Channel, channel.ID) {
					keep(channel.Attribute(a.Name))
				}
			}
		}
	}
	return found
}

func (b board) write(a Attribute) error {
	found := b.attributes(a)
	if len(found) == 0 {
		return fmt.Errorf("no attribute %q on [%v]", strings.TrimSpace(a.Channel+" "+a.Name), b)
	}
	for _, attribute := range found {
		if err := attribute.Write(a.Value); err != nil {
			return err
		}
	}
	return nil
}

// readHz returns the frequency on which all the attributes agree, or 0 if there are none.
func (b board) readHz(a Attribute) (hz float64, err error) {
	found := b.attributes(a)
	for i, attribute := range found {
		text, err := attribute.Read()
		if err != nil {
			return 0, err
		}
		value, err := strconv.ParseFloat(text, 64)
		switch {
		case err != nil || !(value > 0) || math.IsInf(value, 0):
			return 0, fmt.Errorf("%v is %.40q, not a frequency", attribute, text)
		case i > 0 && value != hz:
			return 0, fmt.Errorf("%v is %.0f but %v is %.0f, so their channels are not coherent", found[0], hz, attribute, value)
		}
		hz = value
	}
	return hz, nil
}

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

// setUp tunes the transceivers, writes the other attributes, and synchronises.
func (b board) setUp(config Config) error {
	chips := b.transceivers()
	if len(chips) == 0 && (config.GainDB != nil || config.BandwidthHz > 0) {
		return fmt.Errorf("gain_db and bandwidth_hz need an AD9361 or ADRV9009, and the board has [%v]", b)
	}
	for i := range chips {
		if err := chips[i : i+1].tune(config); err != nil {
			return err
		}
	}
	for _, attribute := range config.Attributes {
		devices := b.matching(attribute.Device)
		if len(devices) == 0 {
			return fmt.Errorf("no device %q among [%v]", attribute.Device, b)
		}
		if err := devices.write(attribute); err != nil {
			return err
		}
	}
	if config.MultichipSync {
		return b.synchronise()
	}
	return nil
}

// tune leaves alone a frequency that is already right. Tuning again would change
// the chip's phase, and an ADRV9009 refuses any write of its rate.
func (b board) tune(config Config) error {
	var settings []Attribute
	for _, wanted := range []struct {
		hz      float64
		setting func(hz float64) Attribute
	}{{config.SampleRateHz, sampleRate}, {config.BandwidthHz, bandwidth}, {config.CenterHz, oscillator}} {
		if wanted.hz == 0 {
			continue
		}
		presentHz, err := b.readHz(wanted.setting(0))
		if err != nil {
			return err
		}
		if !isNear(presentHz, wanted.hz) {
			settings = append(settings, wanted.setting(wanted.hz))
		}
	}
	if len(settings) > 0 {
		config.Warn(fmt.Sprintf("tuning %v, which changes its phase: an earlier calibration no longer holds", b))
	}
	if config.GainDB != nil {
		settings = append(settings,
			Attribute{Channel: "voltage[01]", Name: "gain_control_mode", Value: "manual"},
			Attribute{Channel: "voltage[01]", Name: "hardwaregain", Value: strconv.FormatFloat(*config.GainDB, 'f', -1, 64)})
	}
	for _, setting := range settings {
		if err := b.write(setting); err != nil {
			return err
		}
	}
	return nil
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

// synchronise runs the AD9361's multichip synchronisation.
func (b board) synchronise() (err error) {
	const lastStep = 5
	leader, followers := b.matching("ad9361-phy"), b.matching("ad9361-phy-*")
	if len(leader) != 1 || len(followers) == 0 {
		return fmt.Errorf("multichip_sync needs ad9361-phy and ad9361-phy-B, and the board has [%v]", b)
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
