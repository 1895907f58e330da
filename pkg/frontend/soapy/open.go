//go:build cgo

package soapy

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/frontend/internal/dynlib"
	"github.com/ucad-dsp/ucad/pkg/frontend/soapy/internal/libsoapy"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

const (
	// A read asks for at most maxReadFrames, and readSeconds of signal.
	maxReadFrames, readSeconds = 1 << 15, 0.05

	reachRemedy   = "check source.uri, the cable, the power and that the radio's module is installed; `SoapySDRUtil --find` tests the same path"
	settingRemedy = "compare [source] and [source.soapy] with what `SoapySDRUtil --probe` lists"
)

// Open sets the radio up and starts its stream. Cancelling ctx fails the opening
// and any later Read. The source is a frontend.Tuner and a frontend.PhaseReporter.
func Open(ctx context.Context, config Config) (frontend.Source, error) {
	if err := config.Validate(); err != nil {
		return nil, &frontend.Error{Cause: err, Permanent: true}
	}
	s := &source{ctx: ctx, config: config.withDefaults()}
	library, err := libsoapy.Load(s.config.Library)
	if err != nil {
		return nil, &frontend.Error{Cause: err, Remedy: installRemedy, Permanent: true}
	}
	if err := dynlib.Await(ctx, func() error { return s.open(library) }, func() { _ = s.Close() }); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *source) open(library *libsoapy.Library) (err error) {
	if s.radio, err = library.Open(s.config.Device); err != nil {
		return &frontend.Error{Cause: fmt.Errorf("opening %s: %w", s.config.Device, err), Remedy: reachRemedy}
	}
	if present := s.radio.Channels(); present < s.config.Channels {
		return &frontend.Error{Cause: fmt.Errorf("the radio has %d receiving channels, and %d are needed", present, s.config.Channels), Remedy: settingRemedy}
	}
	for _, step := range []func() error{s.setClocks, s.writeSettings, s.setChannels, s.openStream, s.tune, s.start} {
		if err := step(); err != nil {
			return &frontend.Error{Cause: err, Remedy: settingRemedy}
		}
	}
	if s.startNs == 0 {
		s.config.Warn("the radio cannot start at a set time, so only its module keeps the channels in step")
	}
	return nil
}

func (s *source) setClocks() error {
	if name := s.config.ClockSource; name != "" {
		if err := s.radio.SetClockSource(name); err != nil {
			return fmt.Errorf("clock_source %q: %w", name, err)
		}
	}
	name := s.config.TimeSource
	if name == "" {
		return nil
	}
	err := s.radio.SetTimeSource(name)
	if err == nil {
		// Every board's clock then starts at the same pulse.
		err = s.radio.SetTime(0, "UNKNOWN_PPS")
	}
	if err != nil {
		return fmt.Errorf("time_source %q: %w", name, err)
	}
	return nil
}

func (s *source) writeSettings() error {
	for _, setting := range s.config.Settings {
		write := s.radio.WriteSetting
		if setting.Channel != nil {
			write = s.radio.Channel(*setting.Channel).WriteSetting
		}
		readBack, err := write(setting.Key, setting.Value)
		if err != nil {
			return fmt.Errorf("setting %s to %q: %w", setting.Key, setting.Value, err)
		}
		if readBack == "" {
			// SoapySDR ignores a key that the module does not know.
			s.config.Warn(fmt.Sprintf("the setting %s does not read back, so the radio's module may not have it", setting.Key))
		}
	}
	return nil
}

// eachChannel stops at the first error, and names the channel.
func (s *source) eachChannel(what string, do func(index int, channel libsoapy.Channel) error) error {
	for index := range s.config.Channels {
		if err := do(index, s.radio.Channel(index)); err != nil {
			return fmt.Errorf("%s of channel %d: %w", what, index, err)
		}
	}
	return nil
}

func (s *source) setChannels() (err error) {
	c := &s.config
	err = s.eachChannel("setting the rate, bandwidth and antenna", func(index int, channel libsoapy.Channel) error {
		err := cmp.Or(channel.SetSampleRate(c.SampleRateHz), channel.StopAutomaticGain())
		if err == nil && c.BandwidthHz > 0 {
			err = channel.SetBandwidth(c.BandwidthHz)
		}
		if err == nil && len(c.Antennas) > 0 {
			err = channel.SetAntenna(c.Antennas[index%len(c.Antennas)])
		}
		return err
	})
	if err != nil {
		return err
	}
	if s.stream.SampleRateHz, err = s.readBack("rate", c.SampleRateHz, libsoapy.Channel.SampleRateHz); err != nil {
		return err
	}
	if s.stream.SampleRateHz != c.SampleRateHz {
		c.Warn(fmt.Sprintf("sample_rate_hz is %.0f but the radio runs at %.0f, which is used", c.SampleRateHz, s.stream.SampleRateHz))
	}
	return nil
}

// readBack returns the frequency on which all channels agree. The wanted one
// serves where the module is silent, or differs only by rounding.
func (s *source) readBack(what string, wantedHz float64, read func(libsoapy.Channel) float64) (float64, error) {
	hz := read(s.radio.Channel(0))
	for index := 1; index < s.config.Channels; index++ {
		if other := read(s.radio.Channel(index)); math.Abs(other-hz) > 1e-3 {
			return 0, fmt.Errorf("the %s of channel 0 is %.3f Hz and that of channel %d is %.3f Hz, so they are not coherent", what, hz, index, other)
		}
	}
	if hz <= 0 || math.Abs(hz-wantedHz) < 0.1 {
		return wantedHz, nil
	}
	return hz, nil
}

func (s *source) openStream() (err error) {
	native, fullScale := s.radio.Channel(0).NativeFormat()
	nearest := map[string]iq.Format{"CS8": iq.CI8, "CF32": iq.CF32LE, "CF64": iq.CF32LE}[native]
	format := cmp.Or(s.config.Format, nearest, iq.CI16LE)
	s.stream.Format, s.stream.Channels = format, s.config.Channels
	if level := fullScale / (1 << 15); native == "CS16" && format == iq.CI16LE && level > 0 && level < 0.99 {
		s.stream.ClipLevel = level
	}
	frames := int(min(max(1, s.stream.SampleRateHz*readSeconds), maxReadFrames))
	if s.samples, err = s.radio.OpenStream(s.config.Channels, formatName(format), format.SampleBytes(), frames, s.config.StreamArguments); err != nil {
		return fmt.Errorf("setting up a %s stream of %d channels: %w", formatName(format), s.config.Channels, err)
	}
	return nil
}
