//go:build cgo

package soapy

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/ucad-dsp/ucad/internal/testrig/soapytest"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const lapFrames = 100_003

// counting is frames whose samples count up from first, so that each tells its place.
func counting(first uint32) (samples []byte) {
	for n := range uint32(4 * lapFrames) {
		samples = binary.LittleEndian.AppendUint32(samples, first+n)
	}
	return samples
}

func plugIn(t *testing.T) (soapytest.Radio, Config) {
	radio := soapytest.New(t, counting(0))
	return radio, Config{Device: radio.Arguments(), Channels: 4, CenterHz: 915e6, SampleRateHz: 1e6}
}

func open(t *testing.T, config Config) frontend.Source {
	t.Helper()
	source, err := Open(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = source.Close() })
	return source
}

// read fails unless the block's samples count up, and returns the first.
func read(t *testing.T, source frontend.Source) (block iq.Block, first uint32) {
	t.Helper()
	block.Data = make([]byte, 0, 1000*16+5)
	if err := source.Read(&block); err != nil {
		t.Fatal(err)
	}
	first = binary.LittleEndian.Uint32(block.Data)
	for i := range len(block.Data) / 4 {
		if got := binary.LittleEndian.Uint32(block.Data[4*i:]); got != first+uint32(i) {
			t.Fatalf("sample %d after %d is %d", i, first, got)
		}
	}
	return block, first
}

// The library loads its modules once, so all tests share one.
func TestThroughTheRealLibrary(t *testing.T) {
	soapytest.Install(t)
	for name, test := range map[string]func(*testing.T){
		"set-up": testSetUp, "faults": testFaults, "tuning": testTuning, "mistakes": testMistakes, "cancelling": testCancelling,
	} {
		t.Run(name, test)
	}
}

func testSetUp(t *testing.T) {
	radio, config := plugIn(t)
	config.SampleRateHz, config.GainDB, config.Antennas = 3e6, new(30.0), []string{"RX1", "RX2", "RX1", "RX2"}
	config.ClockSource, config.TimeSource, config.StreamArguments = "external", "gpsdo", "spp=100"
	config.Settings = []Setting{{Channel: new(2), Key: "lo", Value: "shared"}, {Key: "unknown", Value: "1"}}
	var warnings string
	config.Warn = func(message string) { warnings += message + "\n" }
	source := open(t, config)
	block, first := read(t, source)
	if want := (iq.Stream{Format: iq.CI16LE, Channels: 4, CenterHz: 915e6, SampleRateHz: 100e6 / 33, ClipLevel: 0.5}); block.Stream != want || first != 0 || block.Gap {
		t.Errorf("got %+v from sample %d, gap %v", block.Stream, first, block.Gap)
	}
	if err := source.Close(); err != nil {
		t.Error(err)
	}
	each := func(format string) string { return fmt.Sprintf(strings.Repeat(format, 4), 0, 1, 2, 3) }
	log := radio.Log()
	for _, want := range []string{
		"clock external \ntime gpsdo \nUNKNOWN_PPS 0 \n2 lo shared \n", "3 agc 0 \n3 antenna RX2 \n", "stream 4 spp=100 \n" + each("%d gain 30 \n"),
		"CMD later \n" + each("%d center 915000000 \n") + "CMD 0 \nclose",
	} {
		if !strings.Contains(log, want) {
			t.Errorf("want\n%s\nin\n%s", want, log)
		}
	}
	if strings.Count(warnings, "\n") != 2 || !strings.Contains(warnings, "unknown does not read back") || !strings.Contains(warnings, "runs at 3030303") {
		t.Errorf("warnings:\n%s", warnings)
	}
}

func testFaults(t *testing.T) {
	radio, config := plugIn(t)
	config.SampleRateHz = 100e6 / 33 // Times are no whole nanoseconds.
	source := open(t, config)
	read(t, source)
	for _, fault := range []struct {
		code int
		lost int64
	}{{soapytest.Overflow, 4321}, {0, 1}, {soapytest.Timeout, 0}, {soapytest.Corruption, 500}, {soapytest.Overflow, 0}} {
		radio.Fault(fault.code, fault.lost)
		for i := range 3 {
			block, first := read(t, source)
			if block.Gap != (i == 0) || block.Lost != map[int]int64{0: fault.lost}[i] || block.First != int64(first/4) {
				t.Errorf("%+v: block %d is frame %d as %d, gap %v, lost %d", fault, i, first/4, block.First, block.Gap, block.Lost)
			}
		}
	}
	radio.Set("unplugged", "")
	if err := source.Read(&iq.Block{Data: make([]byte, 0, 16)}); err == nil || !strings.Contains(err.Error(), "the link is down") {
		t.Errorf("unplugged: %v", err)
	}
}

func testTuning(t *testing.T) {
	const elsewhere = 1 << 24
	for _, clock := range []string{"", ",clock=none"} {
		radio, config := plugIn(t)
		radio.Set("samples-868000000", string(counting(elsewhere)))
		config.Device += clock
		source := open(t, config)
		read(t, source)
		for _, c := range []struct {
			to      frontend.Tuning
			refusal string
		}{
			{frontend.Tuning{CenterHz: 868e6}, ""},
			{frontend.Tuning{CenterHz: 7e9}, "went to 6000 MHz"},
			{frontend.Tuning{GainDB: new(40.0)}, ""},
			{frontend.Tuning{GainDB: new(120.0)}, "went to 93 dB"},
		} {
			before := source.(frontend.PhaseReporter).Phases()
			err := source.(frontend.Tuner).Tune(c.to)
			if (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
				t.Fatalf("%+v: %v", c.to, err)
			}
			block, first := read(t, source)
			if !block.Gap || block.Lost != 0 || block.CenterHz != 868e6 || first != elsewhere || !source.(frontend.PhaseReporter).Phases().Since.After(before.Since) {
				t.Errorf("%+v%s: sample %d at %g Hz, gap %v, lost %d", c.to, clock, first, block.CenterHz, block.Gap, block.Lost)
			}
		}
		log := radio.Log()
		if err := source.(frontend.Tuner).Tune(frontend.Tuning{CenterHz: 868e6, GainDB: new(40.0)}); err != nil || radio.Log() != log {
			t.Errorf("a tuning that already holds was sent: %v", err)
		}
	}
}

func testMistakes(t *testing.T) {
	for want, spoil := range map[string]func(*Config){
		"names no radio":               func(c *Config) { c.Device = "" },
		"no radio was found":           func(c *Config) { c.Device = "driver=ucadtest" },
		"has 4 receiving channels":     func(c *Config) { c.Channels = 5 },
		"channel 0: no antenna TX":     func(c *Config) { c.Antennas = []string{"TX"} },
		"2 names for 4 channels":       func(c *Config) { c.Antennas = []string{"RX1", "RX2"} },
		"no format CF32":               func(c *Config) { c.Format = iq.CF32LE },
		"use ci8, ci16_le or cf32_le":  func(c *Config) { c.Format = iq.CU8 },
		"is for channel 4":             func(c *Config) { c.Settings = []Setting{{Channel: new(4), Key: "a", Value: "b"}} },
		"needs a frequency and a rate": func(c *Config) { c.SampleRateHz = 0 },
		"apt install libsoapysdr0.8":   func(c *Config) { c.Library = "libSoapySDR-absent.so" },
		"libm.so.6 lacks":              func(c *Config) { c.Library = "libm.so.6" },
	} {
		radio, config := plugIn(t)
		spoil(&config)
		_, err := Open(t.Context(), config)
		if log := radio.Log(); err == nil || !strings.Contains(err.Error(), want) || strings.Count(log, "open") != strings.Count(log, "close") {
			t.Errorf("got %v, want %q, after\n%s", err, want, log)
		}
	}
}

func testCancelling(t *testing.T) {
	radio, config := plugIn(t)
	ctx, cancel := context.WithCancel(t.Context())
	source, err := Open(ctx, config)
	if err != nil {
		t.Fatal(err)
	}
	radio.Fault(0, 1e9)
	go cancel()
	if err := errors.Join(source.Read(&iq.Block{Data: make([]byte, 0, 16)}), source.Close()); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
