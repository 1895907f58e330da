//go:build cgo

package iio

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ucad-dsp/ucad/internal/testrig"
	"github.com/ucad-dsp/ucad/internal/testrig/iiod"
	"github.com/ucad-dsp/ucad/pkg/frontend"
	"github.com/ucad-dsp/ucad/pkg/iq"
)

func phasesOf(source frontend.Source) frontend.Phases {
	return source.(frontend.PhaseReporter).Phases()
}

func TestTheMarkerKeepsATime(t *testing.T) {
	for _, now := range []time.Time{time.Unix(1.8e9, 0), time.UnixMilli(10<<31 + 20)} {
		for age, kept := range map[time.Duration]bool{0: true, time.Second: true, 199 * 24 * time.Hour: true, 201 * 24 * time.Hour: false, -time.Second: false} {
			m := newMarker(now.Add(-age), age > 0)
			if got := m.since(now); got.Equal(now.Add(-age)) != kept || got.IsZero() == kept || m.synchronised() != (age > 0) {
				t.Errorf("%v before %v reads as %v", age, now, got)
			}
		}
	}
}

func TestPhasesHoldUntilSomethingMovesThem(t *testing.T) {
	server := serve(t, iiod.Board{Devices: iiod.FMCOMMS5()})
	config := Config{URI: server.URI, CenterHz: 915e6, SampleRateHz: 2.5e6, BandwidthHz: 2e6, GainDB: new(30.0)}
	var last time.Time
	for _, step := range []struct {
		name  string
		do    func()
		moves bool
	}{
		{"the first opening", func() {}, true},
		{"another opening", func() {}, false},
		{"a first sync", func() { config.MultichipSync = true }, true},
		{"an opening of a synchronised board", func() {}, false},
		{"a gain that the chip writes otherwise", func() { server.Set(0, "INPUT voltage0 hardwaregain", "30.000000 dB") }, false},
		{"a power cycle", server.PowerCycle, true},
		{"a frequency", func() { config.CenterHz *= 2 }, true},
		{"a rate", func() { config.SampleRateHz *= 2 }, true},
		{"a gain", func() { config.GainDB = new(31.0) }, true},
	} {
		time.Sleep(2 * markerTick)
		step.do()
		syncs := strings.Count(strings.Join(server.Writes(), " "), "multichip_sync")
		source := open(t, config)
		got := phasesOf(source)
		_ = source.Close()
		synced := strings.Count(strings.Join(server.Writes(), " "), "multichip_sync") > syncs
		if got.Since.After(last) != step.moves || synced != (step.moves && config.MultichipSync) || got.Aligned || !got.OutlastRestart {
			t.Errorf("after %s: %+v, synchronised %v; before %v", step.name, got, synced, last)
		}
		last = got.Since
	}
}

func TestOtherBoards(t *testing.T) {
	withoutRegisters := iiod.FMCOMMS5()
	clear(withoutRegisters[2].Attributes)
	if got := phasesOf(open(t, Config{URI: serve(t, iiod.Board{Devices: withoutRegisters}).URI})); got.OutlastRestart || got.Since.IsZero() {
		t.Errorf("a board that cannot keep a marker: %+v", got)
	}
	source := open(t, Config{URI: serve(t, iiod.Board{Devices: []iiod.Device{iiod.Converter("axi-adc", "le:S16/16>>0", iiod.Suffixed(4))}}).URI})
	if err := source.(frontend.Tuner).Tune(frontend.Tuning{CenterHz: 1e9}); err == nil || !phasesOf(source).Since.IsZero() {
		t.Errorf("a bare converter: %v, %+v", err, phasesOf(source))
	}
}

func TestAQuadMxFEIsSynchronisedAfterItsOscillatorsChange(t *testing.T) {
	converter := iiod.Converter("axi-ad9081-rx-3", "le:S16/16>>0", iiod.Suffixed(4))
	converter.Attributes["multichip_sync"], converter.Attributes["INPUT voltage0_i main_nco_frequency"] = "", "0"
	server := serve(t, iiod.Board{Devices: []iiod.Device{converter}})
	for range 2 {
		_ = open(t, Config{URI: server.URI, MultichipSync: true, Overflow: Bursts,
			Attributes: []Attribute{{Device: "axi-*", Channel: "voltage*_i", Name: "main_nco_frequency", Value: "-800000000"}}}).Close()
	}
	want := []string{"axi-ad9081-rx-3 INPUT voltage0_i main_nco_frequency=-800000000", "axi-ad9081-rx-3 multichip_sync=10"}
	if got := settingsWritten(server); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestAnotherProgramsChangeIsNoticed(t *testing.T) {
	server := serve(t, iiod.Board{Devices: iiod.FMCOMMS5(), Pause: time.Millisecond})
	config := Config{URI: server.URI, BufferFrames: 16}
	source := open(t, config)
	server.Set(0, "INPUT voltage0 sampling_frequency", "1000000")
	server.Set(1, "INPUT voltage0 sampling_frequency", "1000000")
	time.Sleep(watchPeriod)
	if err := source.Read(&iq.Block{Data: make([]byte, 0, 1024)}); err == nil || !strings.Contains(err.Error(), "another program") {
		t.Errorf("got %v", err)
	}
	if !phasesOf(open(t, config)).Since.After(phasesOf(source).Since) {
		t.Error("the phases are taken to have held")
	}
}

// phaseErrorDeg is the worst over the elements, between the next block and a wave from 70°.
func phaseErrorDeg(t *testing.T, source frontend.Source, centerHz float64) (worst float64) {
	t.Helper()
	block := read(t, source, 1<<16)
	if block.CenterHz != centerHz || block.Time.Before(phasesOf(source).Since) {
		t.Errorf("a block at %g Hz and %v; want %g Hz", block.CenterHz, block.Time, centerHz)
	}
	samples, cross := make([]complex64, 4*block.Frames()), [4]complex128{}
	block.Format.Decode(samples, block.Data)
	for i, sample := range samples {
		cross[i%4] += complex128(sample) * cmplx.Conj(complex128(samples[i-i%4]))
	}
	want := testrig.Wave{Elements: 4, RadiusWavelengths: 0.1 * centerHz / 299_792_458, AzimuthDeg: 70}.Response()
	for n, sum := range cross {
		worst = max(worst, math.Abs(cmplx.Phase(sum*want[0]/want[n]))*180/math.Pi)
	}
	return worst
}

func TestTheLoopbackAlignsTheChipsAtEveryTuning(t *testing.T) {
	board := iiod.Board{Devices: iiod.FMCOMMS5WithLoopback(), Air: &iiod.Air{RadiusM: 0.1, AzimuthDeg: 70}}
	server := serve(t, board)
	config := Config{URI: server.URI, CenterHz: 915e6, GainDB: new(40.0), BufferFrames: 4096}
	if got := phaseErrorDeg(t, open(t, config), 915e6); got < 20 {
		t.Fatalf("without the loopback the chips differ by only %.1f°", got)
	}
	config.Loopback = true
	source := open(t, config)
	for _, c := range []struct {
		to       frontend.Tuning
		centerHz float64
		refused  bool
	}{
		{frontend.Tuning{}, 915e6, false},
		{frontend.Tuning{CenterHz: 868e6}, 868e6, false},
		{frontend.Tuning{CenterHz: 7e9}, 868e6, true},
		{frontend.Tuning{GainDB: new(20.0)}, 868e6, false},
	} {
		if err := source.(frontend.Tuner).Tune(c.to); (err != nil) != c.refused {
			t.Fatalf("%+v: %v", c.to, err)
		}
		if got := phaseErrorDeg(t, source, c.centerHz); got > 1.5 || !phasesOf(source).Aligned {
			t.Errorf("%+v: off by %.1f°", c.to, got)
		}
	}
	for key, want := range map[string]string{"OUTPUT voltage0 rf_port_select": "A", "OUTPUT altvoltage1 frequency": "2450000000", "INPUT voltage0 hardwaregain": "20"} {
		if got := server.Get(0, key); got != want || server.Get(4, "OUTPUT altvoltage0 scale") != "0.000000" {
			t.Errorf("%s is left at %q, or the tone on", key, got)
		}
	}
}

func TestABrokenLoopGivesNoSamples(t *testing.T) {
	server := serve(t, iiod.Board{Devices: iiod.FMCOMMS5WithLoopback(), Air: &iiod.Air{RadiusM: 0.1}, BrokenLoop: true})
	_, err := Open(t.Context(), Config{URI: server.URI, Loopback: true})
	if err == nil || !strings.Contains(err.Error(), "does not hear the tone") || server.Get(1, "INPUT voltage0 rf_port_select") != "A_BALANCED" {
		t.Errorf("got %v, with the input at %s", err, server.Get(1, "INPUT voltage0 rf_port_select"))
	}
}

func TestARefusedTuningKeepsThePhases(t *testing.T) {
	source := open(t, Config{URI: serve(t, iiod.Board{Devices: iiod.FMCOMMS5()}).URI, CenterHz: 915e6})
	before := phasesOf(source)
	time.Sleep(2 * markerTick)
	err := source.(frontend.Tuner).Tune(frontend.Tuning{CenterHz: 7e9})
	if block := read(t, source, 1024); err == nil || !strings.Contains(err.Error(), "7000000000") || !block.Gap || phasesOf(source) != before {
		t.Errorf("%v, gap %v, %+v after %+v", err, block.Gap, phasesOf(source), before)
	}
}
