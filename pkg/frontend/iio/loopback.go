//go:build cgo

package iio

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend/iio/internal/libiio"
)

const (
	// loopbackRegister of an FPGA core's channel 0 has it take the transmitter's data in place of the converter's.
	loopbackRegister, channelRegisterStep, loopbackBit = 0x80000418, 0x40, 0x1

	toneScale, toneCyclesPerSample = 0.2, 0.01
	// loopGainDB is the sum of the two gains that Analog Devices' procedure uses.
	loopGainDB           = 32 - 20
	minTransmitGainDB    = -89
	loopbackFrames       = 32768
	loopbackSettleTime   = 5 * time.Millisecond
	minLoopbackCoherence = 0.9
	toleratedResidualDeg = 1.0
)

// loopback is an FMCOMMS5's means of measuring the phase between its two chips.
// RF switches feed one transmitter to either chip, while the FPGA puts the tone's
// own samples in place of the other chip's, as a reference.
type loopback struct {
	// Each holds chip A's device, then chip B's.
	chips, receivers, generators board
	layout                       *layout
}

// findLoopback returns nil for any other board.
func (b board) findLoopback() *loopback {
	pair := func(first, second string) board { return append(b.matching(first), b.matching(second)...) }
	l := &loopback{
		chips: pair("ad9361-phy", "ad9361-phy-B"), receivers: pair("cf-ad9361-A", "cf-ad9361-B"),
		generators: pair("cf-ad9361-dds-core-lpc", "cf-ad9361-dds-core-B"),
	}
	if len(l.chips) != 2 || len(l.receivers) != 2 || len(l.generators) != 2 || !l.chips[0].DebugAttribute("calibration_switch_control").Exists {
		return nil
	}
	return l
}

// align turns chip B's two receivers, in the FPGA, to the phase of chip A's.
func (l *loopback) align() (err error) {
	if l.layout, err = newLayout(scanElementsOf(l.receivers[0]), []string{"voltage0", "voltage1", "voltage4", "voltage5"}); err != nil {
		return err
	}
	// Tracking would move the phases later, so it stays off.
	if err := l.chips.write(Attribute{Channel: "voltage0", Name: "quadrature_tracking_en", Value: "0"}); err != nil {
		return err
	}
	if err := errors.Join(l.rotate(0, 0), l.rotate(1, 0)); err != nil {
		return err
	}
	var e edits
	defer func() { err = errors.Join(err, e.revert()) }()
	if err := l.startTone(&e); err != nil {
		return err
	}
	phaseA, err := l.measure(&e, 0)
	if err != nil {
		return err
	}
	phaseB, err := l.measure(&e, 1)
	if err != nil {
		return err
	}
	// Analog Devices' sources disagree on which way the FPGA turns, so the result decides.
	var residualDeg float64
	for _, turn := range []float64{phaseA - phaseB, phaseB - phaseA} {
		if err := l.rotate(1, turn); err != nil {
			return err
		}
		turned, err := l.measure(&e, 1)
		residualDeg = math.Abs(math.Remainder(turned-phaseA, 2*math.Pi)) * 180 / math.Pi
		if err != nil || residualDeg < toleratedResidualDeg {
			return err
		}
	}
	return fmt.Errorf("the chips still differ by %.1f°", residualDeg)
}

// startTone sends a tone into the board's own loop, at a level that suits the receivers' gain.
func (l *loopback) startTone(e *edits) error {
	centerHz, centerErr := l.chips.readHz(oscillator(0))
	rateHz, rateErr := l.chips.readHz(sampleRate(0))
	gain, gainErr := l.chips[:1].readAll(Attribute{Channel: "voltage0", Name: "hardwaregain"})
	if err := errors.Join(centerErr, rateErr, gainErr); err != nil {
		return err
	}
	transmitGainDB := min(max(minTransmitGainDB, math.Round(loopGainDB-number(gain))), 0)
	for _, step := range []struct {
		devices board
		Attribute
	}{
		// First, so that the tone never reaches the transmitters' connectors.
		{l.chips, Attribute{Channel: "voltage0", Output: true, Name: "rf_port_select", Value: "B"}},
		{l.chips, Attribute{Channel: "voltage0", Name: "rf_port_select", Value: "C_BALANCED"}},
		{l.chips, Attribute{Channel: "voltage[01]", Output: true, Name: "hardwaregain", Value: decimal(transmitGainDB)}},
		{l.chips, Attribute{Channel: "altvoltage1", Output: true, Name: "frequency", Value: wholeHz(centerHz)}},
		// A generator has two tones for I, then two for Q, for each transmitter.
		{l.generators, Attribute{Channel: "altvoltage[0-7]", Output: true, Name: "frequency", Value: wholeHz(rateHz * toneCyclesPerSample)}},
		{l.generators, Attribute{Channel: "altvoltage[0-7]", Output: true, Name: "scale", Value: decimal(toneScale)}},
		{l.generators, Attribute{Channel: "altvoltage[0145]", Output: true, Name: "phase", Value: "90000"}},
		{l.generators, Attribute{Channel: "altvoltage[2367]", Output: true, Name: "phase", Value: "0"}},
	} {
		// Chip B first, as in Analog Devices' procedure.
		if err := e.write(board{step.devices[1], step.devices[0]}, step.Attribute); err != nil {
			return err
		}
	}
	return nil
}

// measure returns the phase, in radians, with which a chip hears the tone.
func (l *loopback) measure(e *edits, chip int) (float64, error) {
	for other, receiver := range l.receivers {
		for channel := range uint32(2) {
			if err := e.setBits(receiver, loopbackRegister+channel*channelRegisterStep, loopbackBit, other != chip); err != nil {
				return 0, err
			}
		}
	}
	switches := [...]string{"2", "0"}[chip]
	if err := e.write(l.chips[:1], Attribute{Debug: true, Name: "calibration_switch_control", Value: switches}); err != nil {
		return 0, err
	}
	time.Sleep(loopbackSettleTime)
	samples, err := l.capture()
	if err != nil {
		return 0, err
	}
	coherence := coherenceOf(samples, chip)
	if !(cmplx.Abs(coherence) >= minLoopbackCoherence) {
		return 0, fmt.Errorf("%s does not hear the tone: its coherence is %.2f, and %.2f is needed", l.chips[chip].Name, cmplx.Abs(coherence), minLoopbackCoherence)
	}
	return cmplx.Phase(coherence), nil
}

// capture returns fresh frames of the first receiver of each chip.
func (l *loopback) capture() ([]complex64, error) {
	device, stream := l.receivers[0], l.layout.stream()
	enableOnly(device, l.layout.elements)
	buffer, err := device.OpenBuffer(loopbackFrames, stream.FrameBytes(), 1)
	if err != nil {
		return nil, err
	}
	defer buffer.Close()
	raw, err := buffer.Refill()
	if err != nil {
		return nil, err
	}
	data, samples := make([]byte, len(raw)), make([]complex64, len(raw)/stream.Format.SampleBytes())
	l.layout.convert(data, raw)
	stream.Format.Decode(samples, data)
	return samples, nil
}

// coherenceOf relates one of two interleaved channels to the other, offsets aside.
func coherenceOf(samples []complex64, channel int) complex128 {
	var sum, referenceSum, cross, power, referencePower complex128
	for frame := range slices.Chunk(samples, 2) {
		x, reference := complex128(frame[channel]), complex128(frame[1-channel])
		sum, referenceSum, cross = sum+x, referenceSum+reference, cross+x*cmplx.Conj(reference)
		power, referencePower = power+x*cmplx.Conj(x), referencePower+reference*cmplx.Conj(reference)
	}
	frames := complex(float64(len(samples)/2), 0)
	centred := func(product, a, b complex128) complex128 { return product - a*cmplx.Conj(b)/frames }
	return centred(cross, sum, referenceSum) / cmplx.Sqrt(centred(power, sum, sum)*centred(referencePower, referenceSum, referenceSum))
}

// rotate sets the FPGA's IQ correction of a chip's two receivers.
func (l *loopback) rotate(chip int, radians float64) error {
	sin, cos := math.Sincos(radians)
	core := l.receivers[chip : chip+1]
	return errors.Join(
		core.write(Attribute{Channel: "voltage[0-3]", Name: "calibscale", Value: decimal(cos)}),
		core.write(Attribute{Channel: "voltage[02]", Name: "calibphase", Value: decimal(-sin)}),
		core.write(Attribute{Channel: "voltage[13]", Name: "calibphase", Value: decimal(sin)}))
}

func decimal(value float64) string { return strconv.FormatFloat(value, 'f', 6, 64) }

func scanElementsOf(device *libiio.Device) (elements []libiio.ScanElement) {
	for _, channel := range device.Channels {
		if channel.Scan != nil {
			elements = append(elements, *channel.Scan)
		}
	}
	return elements
}

// enableOnly picks the channels of the device's next buffer.
func enableOnly(device *libiio.Device, elements []libiio.ScanElement) {
	for _, channel := range device.Channels {
		if channel.Scan != nil {
			channel.Enable(slices.Contains(elements, *channel.Scan))
		}
	}
}
