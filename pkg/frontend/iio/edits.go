//go:build cgo

package iio

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ucad-dsp/ucad/pkg/frontend/iio/internal/libiio"
)

// edits writes a board's settings, and can put them back.
type edits struct {
	undo []func() error
	// movedPhases says that a write has moved the chips' phases, or may have.
	movedPhases bool
}

// write sets every attribute that a describes. It leaves alone a frequency that is
// already right: tuning again would move the phase, and an ADRV9009 refuses any write of its rate.
func (e *edits) write(b board, a Attribute) error {
	return b.each(a, func(attribute libiio.Attribute) error { return e.writeOne(attribute, a.Name, a.Value) })
}

func (e *edits) writeOne(attribute libiio.Attribute, name, value string) error {
	isFrequency := strings.HasSuffix(name, "frequency") || strings.HasSuffix(name, "bandwidth")
	before, unreadable := attribute.Read()
	if isFrequency && isNear(number(before), number(value)) {
		return nil
	}
	if err := attribute.Write(value); err != nil {
		return err
	}
	if unreadable == nil {
		e.undo = append(e.undo, func() error { return attribute.Write(strings.TrimSuffix(before, " dB")) })
	}
	switch {
	case isFrequency || strings.Contains(name, "sync") || name == "initialize":
		e.movedPhases = true
	case strings.Contains(name, "gain") || strings.Contains(name, "phase") || strings.Contains(name, "port"):
		// The chip rounds what it is given, so only its own report shows a change.
		after, err := attribute.Read()
		e.movedPhases = e.movedPhases || err != nil || after != before && number(after) != number(before)
	}
	return nil
}

// setBits sets bits of a register, or clears them.
func (e *edits) setBits(device *libiio.Device, address, bits uint32, on bool) error {
	before, err := device.ReadRegister(address)
	if err != nil {
		return err
	}
	e.undo = append(e.undo, func() error { return device.WriteRegister(address, before&^bits) })
	if on {
		return device.WriteRegister(address, before|bits)
	}
	return device.WriteRegister(address, before&^bits)
}

// revert undoes the writes, the last first. Register bits end cleared.
func (e *edits) revert() (err error) {
	for _, undo := range slices.Backward(e.undo) {
		err = errors.Join(err, undo())
	}
	e.undo = nil
	return err
}

// number reads a value such as "30.000000 dB". Other text gives NaN.
func number(text string) float64 {
	value, err := strconv.ParseFloat(strings.TrimSuffix(text, " dB"), 64)
	if err != nil {
		return math.NaN()
	}
	return value
}
