//go:build cgo

package soapy

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/soapy/internal/libsoapy"
)

const (
	// commandLead lets timed commands reach every channel. startLead also lets the oscillators settle.
	commandLead, startLead = 100 * time.Millisecond, 200 * time.Millisecond
	// A stopped stream is empty once it has been silent for drainSilence.
	drainSilence, maxDrainTime = 20 * time.Millisecond, time.Second
	// A radio that misses by more than these has clipped to its range.
	maxTuningErrorOfRate, maxGainErrorDB = 0.01, 3
)

// Phases implements frontend.PhaseReporter. Every opening tunes, and so moves them.
func (s *source) Phases() frontend.Phases { return frontend.Phases{Since: s.tuned} }

// Tune stops the stream for the change.
func (s *source) Tune(to frontend.Tuning) error {
	old, next := s.config, s.config
	next.CenterHz, next.GainDB = cmp.Or(to.CenterHz, old.CenterHz), cmp.Or(to.GainDB, old.GainDB)
	if err := cmp.Or(s.failed, next.Validate()); err != nil {
		return err
	}
	sameGain := to.GainDB == nil || old.GainDB != nil && *to.GainDB == *old.GainDB
	if sameGain && next.CenterHz == old.CenterHz {
		return nil
	}
	old.GainDB = cmp.Or(old.GainDB, new(s.radio.Channel(0).GainDB()))
	if err := s.stop(); err != nil {
		s.failed = &frontend.Error{Cause: err, Remedy: reachRemedy}
		return s.failed
	}
	s.config = next
	refusal := s.tune()
	var err error
	if refusal != nil {
		s.config = old
		err = s.tune()
	}
	if err == nil {
		err = s.start()
	}
	if err != nil {
		s.failed = &frontend.Error{Cause: err, Remedy: reachRemedy}
	}
	return cmp.Or(refusal, s.failed)
}

func (s *source) tune() (err error) {
	if err := s.setGain(); err != nil {
		return err
	}
	wantedHz := s.config.CenterHz
	setCenter := func(_ int, channel libsoapy.Channel) error { return channel.SetCenter(wantedHz) }
	if err := s.eachChannel("setting the frequency", setCenter); err != nil {
		return err
	}
	// Tuned once more at one instant, a USRP's digital mixers start from the same phase.
	// Other modules ignore the time, or refuse it.
	commandNs, err := s.timeIn(commandLead)
	if commandNs != 0 && s.radio.SetTime(commandNs, "CMD") == nil {
		err = errors.Join(s.eachChannel("setting the frequency", setCenter), s.radio.SetTime(0, "CMD"))
	}
	if err != nil {
		return err
	}
	s.tuned = time.Now()
	centerHz, err := s.readBack("frequency", wantedHz, libsoapy.Channel.CenterHz)
	if err != nil {
		return err
	}
	if math.Abs(centerHz-wantedHz) > maxTuningErrorOfRate*s.stream.SampleRateHz {
		return fmt.Errorf("the radio cannot tune to %g MHz, and went to %g MHz", wantedHz/1e6, centerHz/1e6)
	}
	s.stream.CenterHz = centerHz
	return nil
}

func (s *source) setGain() error {
	if s.config.GainDB == nil {
		return nil
	}
	wantedDB := *s.config.GainDB
	return s.eachChannel("setting the gain", func(_ int, channel libsoapy.Channel) error {
		if err := channel.SetGain(wantedDB); err != nil {
			return err
		}
		if gainDB := channel.GainDB(); gainDB != 0 && math.Abs(gainDB-wantedDB) > maxGainErrorDB {
			return fmt.Errorf("the radio does not have %g dB, and went to %g dB", wantedDB, gainDB)
		}
		return nil
	})
}

// timeIn is the radio's time after a delay, or 0 if it has no clock.
func (s *source) timeIn(delay time.Duration) (ns int64, err error) {
	if !s.radio.HasTime() {
		return 0, nil
	}
	if ns, err = s.radio.TimeNs(); err != nil {
		return 0, fmt.Errorf("reading the radio's time: %w", err)
	}
	return ns + delay.Nanoseconds(), nil
}

// start begins all channels at one time, where the radio can.
func (s *source) start() (err error) {
	if s.startNs, err = s.timeIn(startLead); err != nil {
		return err
	}
	err = s.samples.Start(s.startNs)
	if errors.Is(err, libsoapy.NotSupported) && s.startNs != 0 {
		s.startNs = 0
		err = s.samples.Start(0)
	}
	if err != nil {
		return fmt.Errorf("starting the stream: %w", err)
	}
	s.flowing, s.timed = false, false
	return nil
}

// stop ends the stream, and drops what was under way.
func (s *source) stop() error {
	if err := s.samples.Stop(); err != nil && !errors.Is(err, libsoapy.NotSupported) {
		return fmt.Errorf("stopping the stream: %w", err)
	}
	for deadline := time.Now().Add(maxDrainTime); time.Now().Before(deadline); {
		if _, err := s.samples.Read(maxReadFrames, drainSilence); err != nil && !errors.Is(err, libsoapy.Overflow) {
			break
		}
	}
	s.gap = true
	return nil
}
