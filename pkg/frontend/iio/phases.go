//go:build cgo

package iio

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend"
)

const (
	// watchPeriod is how often the board is asked whether another program has tuned it.
	watchPeriod = 500 * time.Millisecond

	loopbackRemedy = "check that the board is an FMCOMMS5 with Analog Devices' FPGA image, or set loopback = false under [source.iio] and calibrate"
)

// Phases implements frontend.PhaseReporter.
func (s *source) Phases() frontend.Phases { return s.phases }

// setUp tunes and aligns the board, and finds out since when its phases have held.
func (s *source) setUp(devices board) error {
	var loop *loopback
	if s.config.Loopback {
		loop = devices.findLoopback()
	}
	hasChips := len(devices.transceivers())+len(devices.matching(mxfePattern)) > 0
	// The marker stays cleared until the work is done, should ucad die in the middle.
	var kept marker
	keepsMarker := false
	if hasChips && s.isCore() {
		kept, keepsMarker = s.takeMarker()
	}
	kept, err := s.tuneAndSynchronise(devices, kept, s.config.MultichipSync || loop != nil)
	if keepsMarker {
		err = errors.Join(err, s.device.WriteRegister(scratchRegister, uint32(kept)))
	}
	if err != nil {
		return s.failure(s.cause(err), settingRemedy)
	}
	if hasChips {
		s.phases = frontend.Phases{Since: kept.since(time.Now()), Aligned: loop != nil, OutlastRestart: keepsMarker}
	}
	if loop == nil {
		return nil
	}
	if err := loop.align(); err != nil {
		return s.failure(fmt.Errorf("aligning the chips through the loopback: %w", s.cause(err)), loopbackRemedy)
	}
	return nil
}

// tuneAndSynchronise does only what the board still needs, and returns the marker
// that then describes it. After a refusal the board has its old settings.
func (s *source) tuneAndSynchronise(devices board, found marker, synchronise bool) (marker, error) {
	var e edits
	err := devices.apply(&e, s.config)
	if err != nil {
		err = errors.Join(err, e.revert())
	}
	if e.movedPhases || found.since(time.Now()).IsZero() {
		found = newMarker(time.Now(), false)
	}
	if err != nil || !synchronise || found.synchronised() {
		return found, err
	}
	err = devices.synchronise(s.device)
	return newMarker(time.Now(), err == nil), err
}

// takeMarker reads the marker and clears it. It reports whether the board can keep one.
func (s *source) takeMarker() (found marker, works bool) {
	value, err := s.device.ReadRegister(scratchRegister)
	for _, trial := range []uint32{1, 0} {
		if err != nil || s.device.WriteRegister(scratchRegister, trial) != nil {
			return 0, false
		}
		var stored uint32
		stored, err = s.device.ReadRegister(scratchRegister)
		if stored != trial {
			return 0, false
		}
	}
	return marker(value), err == nil
}

// readSettings returns, as text, the settings that the phases depend on.
func (b board) readSettings() (settings string, automaticGain bool, err error) {
	chips := b.transceivers()
	watched := []Attribute{oscillator(0), sampleRate(0)}
	modes, err := chips.readAll(Attribute{Channel: "voltage[01]", Name: "gain_control_mode"})
	automaticGain = strings.TrimSpace(strings.ReplaceAll(modes, "manual", "")) != ""
	if !automaticGain {
		watched = append(watched, Attribute{Channel: "voltage[01]", Name: "hardwaregain"})
	}
	settings = modes
	for _, attribute := range watched {
		values, readErr := chips.readAll(attribute)
		settings, err = settings+" "+values, errors.Join(err, readErr)
	}
	return settings, automaticGain, err
}

// watchSettings fails once another program has changed the board's frequency, rate or gain.
func (s *source) watchSettings() error {
	if time.Since(s.watched) < watchPeriod {
		return nil
	}
	s.watched = time.Now()
	settings, _, err := board(s.context.Devices).readSettings()
	switch {
	case err != nil:
		return s.failure(s.cause(err), reachRemedy)
	case settings == s.settings:
		return nil
	case s.phases.OutlastRestart:
		err = s.device.WriteRegister(scratchRegister, 0)
	}
	return s.failure(errors.Join(errors.New("another program changed the board's frequency, rate or gain"), err), "stop it, since every such change moves the phases")
}
